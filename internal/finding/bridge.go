package finding

const (
	showLink        = "ip link show {device}"
	showLinkDetails = "ip -d link show {device}"
	showPort        = "bridge -d link show dev {device}"
	showVLANs       = "bridge vlan show dev {device}"
	showFDB         = "bridge fdb show br {bridge} | grep {mac}"
)

var otherDevice = device.as("other")

// What stops frames at a port.
var (
	PortAdminDown = says2(PortDown, device, bridge, "the port {device} of {bridge} is administratively down", showLink)
	PortNoCarrier = says2(PortDown, device, bridge, "the port {device} of {bridge} has no carrier", showLink)
	PortBlocked   = says3(PortDown, device, bridge, text("state"),
		"the port {device} of {bridge} is in state {state}", showPort+"; bridge -d vlan show dev {device}")
	PortLinkAdminDown = says1(PortDown, device, "{device} is administratively down", showLink)
	PortLinkNoCarrier = says1(PortDown, device, "{device} has no carrier", showLink)
	PortPeerDown      = says2(PortDown, device, otherDevice,
		"{device}, the other end of {other}, is administratively down", showLink)
	PortLocked = says3(PortDown, device, bridge, mac,
		"the port {device} of {bridge} is locked, and has no FDB entry that admits {mac}", showPort)
	PortLockUndecided = says1(NotChecked, device,
		"the port {device} is locked: it admits only the MACs that the FDB has on it", showPort)
	PortIsolated = says2(PortDown, device, otherDevice,
		"{device} and {other} are both isolated, so no frames pass between them", showPort)
	PortsAllIsolated = says2(PortDown, device, bridge,
		"every port of {bridge} is isolated from the tunnel {device}", "bridge -d link show")
	PortPerhapsDown = says2(PortDown, device, service,
		"{device}, a port of {service}, is down, and the host may be behind it", showLink)
	BridgeHasNoPort = says1(PortDown, bridge,
		"{bridge} has no port that the frames could leave by", "bridge link show")
	PacketOverMTU = says3(MTUTooSmall, device, number("size"), number("mtu"),
		"the packet has {size} octets at {device}, whose MTU is {mtu}", showLink)
	PacketLoops = says1(RoutingLoop, device, "the packet goes round in this kernel, through {device}", showLinkDetails)
)

// What stops floods.
var (
	FloodFlagOff = says3(FloodOff, device, text("flag"), text("frames"),
		"{device} has {flag} off, so {frames} do not leave by it", showPort)
	FloodStoppedByProxy = says1(FloodOff, device, "{device} has proxy_arp on, so no flood leaves by it", showPort)
	FloodEntryMissing   = says3(NoFloodEntry, device, pe, service,
		"{device} has no flood entry for {pe}, so broadcasts of {service} do not reach it",
		"bridge fdb show dev {device} | grep 00:00:00:00:00:00")
)

// What is wrong with VLANs.
var (
	VLANHasNoDevice = says2(EVIDown, device, vlan,
		"no device on {device} routes for VLAN {vlan}", "ip -d link show type vlan")
	VLANProtocolsDiffer = says4(EVIDown, device, text("protocol"), bridge, text("expected"),
		"{device} has VLAN protocol {protocol} and {bridge} has {expected}, so nothing passes between them",
		"ip -d link show {device}; ip -d link show {bridge}")
	VLANNoneForUntagged = says2(WrongVLAN, device, bridge,
		"the port {device} of {bridge} has no PVID, so it drops untagged frames", showVLANs)
	VLANLacksPort = says4(WrongVLAN, device, bridge, vlan, number("pvid"),
		"the port {device} of {bridge} is not in VLAN {vlan}; its PVID is {pvid}", showVLANs)
	VLANHasNoVNI = says2(EVIDown, device, vlan,
		"{device} maps VLAN {vlan} to no VNI", "bridge vlan tunnelshow dev {device}")
	VLANUntaggedOnTunnel = says3(WrongVLAN, device, vlan, service,
		"VLAN {vlan} is untagged on {device}, which needs it tagged to send its frames in {service}", showVLANs)
)

// What the FDB has wrong.
var (
	MACIsPermanent = says3(NotInFIB, mac, bridge, device,
		"{bridge} has {mac} as a permanent entry, so it keeps the frames and does not send them out of {device}", showFDB)
	MACIsNotTheRouters = says3(RouterMACMismatch, mac, device, mac.as("own"),
		"the frame is for {mac}, but {device} has {own}", showLink)
	MACBehindItsSource = says3(StaleFDB, mac, device, bridge,
		"{bridge} has {mac} on {device}, the port that the frames for it come from", showFDB)
	MACAtOtherPE = says3(MACMoved, mac, bridge, pe,
		"{mac} is not on a local port of {bridge}: the FDB sends it to {pe}", showFDB)
	MACInTunnel = says3(MACMoved, mac, bridge, device,
		"{mac} is not on a local port of {bridge}: the FDB points into the tunnel {device}", showFDB)
	MACHasNoVTEP = says3(NotInFIB, mac, device, service,
		"{device} has no FDB entry for {mac}, and floods {service} to nobody", "bridge fdb show dev {device}")
)
