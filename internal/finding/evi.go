package finding

const (
	showEVIs    = "lsp-ping show evis"
	showTunnels = "ip -d link show type vxlan"
)

// What keeps traffic out of an EVI.
var (
	EVIHasNoTunnel = says1(EVIMissing, service, "no VXLAN device has {service}", showTunnels)
	EVIDeviceDown  = says1(EVIDown, device, "{device} is down", showLinkDetails)
	EVIServiceDown = says2(EVIDown, device, service, "{device}, which carries {service}, is down", showLinkDetails)
	EVIGatewayDown = says2(EVIDown, device, otherDevice, "{device}, the anycast gateway on {other}, is down", showLinkDetails)
	EVIHasNoVLAN   = says3(EVIDown, service, bridge, device,
		"{bridge} maps {service} to no VLAN", "bridge vlan tunnelshow dev {device}; "+showVLANs)
	EVIBridgeDoesNotFilter = says2(EVIDown, bridge, device,
		"{bridge} has vlan_filtering off, so it gives {device} no VNI for any frame", "ip -d link show {bridge}")
	EVITunnelBlocked = says4(EVIDown, device, service, bridge, text("state"),
		"{device}, the device of {service}, does not forward in {bridge} (port state {state})", showPort)
	EVIBridgeOutsideVLAN = says2(EVIDown, bridge, vlan,
		"{bridge} itself is not in VLAN {vlan}, so nothing passes between that VLAN and its SVI",
		"bridge vlan show dev {bridge}")
)

// What keeps a tunnel from sending.
var (
	TunnelNeedsEncap = says1(NotInFIB, device,
		"the route leaves by {device}, which has no VNI of its own, and gives it none with encap ip",
		"ip route show table all dev {device}")
	TunnelGroupEmpty = says2(NoSegmentNextHop, mac, device,
		"the FDB entry for {mac} on {device} points to a segment that has no next hop", "ip nexthop show fdb")
	TunnelSourceForeign = says2(NoUnderlayRoute, device, address,
		"{device} sends from {address}, which is not an address of this PE", "ip address show")
)
