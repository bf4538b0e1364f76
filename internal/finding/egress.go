package finding

var (
	otherService = service.as("other")
	otherMAC     = mac.as("other")
	otherTable   = table.as("other")
)

// Where an EVI is not what a route or request takes it for.
var (
	EVIHasNoLabel  = says1(EVIMissing, service, "the kernel has no entry that takes {service} to a VRF or tenant", showLabels)
	EVIHasNoBridge = says2(EVIDown, device, service, "{device}, the device of {service}, is in no bridge", showLinkDetails)
	EVIHasNoSVI    = says1(EVIDown, service, "{service} has no interface that routes for it", showEVIs)
	EVIIsNoBridge  = says2(LabelMismatch, service, device, "{service} leads to {device}, which is no bridge", showEVIs)
	EVIIsNoCircuit = says2(LabelMismatch, service, device,
		"{service} leads to {device}, which is neither a bridge nor a circuit", showLabels)
	EVIHasNoTenantPort = says2(NotInFIB, bridge, service, "{bridge} ({service}) has no tenant port", "bridge link show")
	SVIOutsideVRF      = says4(WrongVRF, device, service, table, otherTable,
		"{device}, the SVI of {service}, is in {table}, but its subnet is routed in {other}", showLinkDetails)
	FloodOriginatorForeign = says1(NotInFIB, address, "the originator {address} is not an address of this PE", "ip address show")
)

// Where a tunnel does not fit what surrounds it.
var (
	TunnelBelowPortMTU = says4(MTUTooSmall, device, number("mtu"), otherDevice, number("larger"),
		"{device} has an MTU of {mtu}, but the port {other} has {larger}: the bridge drops larger frames in silence", showLink)
	TunnelOverMTU = says5(MTUTooSmall, device, number("mtu"), otherDevice, number("size"), number("need"),
		"{other} sends packets of {size} octets, which needs {need} in the underlay, but {device} has {mtu}", showLink)
	TunnelOtherPort = says5(TunnelDropped, device, number("own"), pe, service, number("port"),
		"{pe} sends {service} to UDP port {port}, but {device} has dstport {own}", showTunnels)
	TunnelHasSourceMAC = says2(DuplicateMAC, device, mac,
		"{device} drops the frames from {mac} as looped, since it has that MAC itself", showLink)
	TunnelToOtherRemote = says4(NoFloodEntry, device, service, address, pe,
		"{device} sends {service} only to its remote {address}, and no Geneve device does to {pe}", showLinkDetails)
	TunnelFromOtherRemote = says4(TunnelDropped, device, service, address, address.as("other"),
		"{device} takes {service} only from its remote {address}, but the packet came from {other}", showLinkDetails)
	TunnelSourceUnknown = says4(TunnelDropped, device, pe, address, address.as("other"),
		"{device} sends to {pe} from {address}, the source of that route, but other PEs know this one as {other}, "+
			"and Geneve takes only what comes from its remote", "ip route get {pe}")
	EVIIsNVGRE = says1(NotChecked, service, "what the kernel does with {service}, which is carried in NVGRE", "")
)

// Why a host of this PE is not reached.
var (
	MACNotInFDB   = says3(NotInFIB, mac, bridge, service, "{mac} is not in the FDB of {bridge} ({service})", showFDB)
	MACInOtherVNI = says5(WrongVLAN, mac, device, service, vlan, otherService,
		"{mac} is on {device} in VLAN {vlan}, which is {service}, and not in {other}", showVLANs)
	MACInOtherVLAN = says5(WrongVLAN, mac, device, vlan, service, number("wanted"),
		"{mac} is on {device} in VLAN {vlan}, which has no VNI, and not in VLAN {wanted} ({service})", showVLANs)
	MACInOtherBridge = says5(NotInFIB, mac, device, service, bridge, otherService,
		"{mac} is on {device} in {bridge}, which is {service}, and not in {other}", showLink)
	VLANIsNotPVID = says3(WrongVLAN, device, vlan, number("pvid"),
		"{device} sends VLAN {vlan} untagged, but its PVID is {pvid}, so the answers do not come back in that VLAN", showVLANs)
	NeighborHasNoSVI = says2(NeighborMissing, service, address,
		"{service} has no SVI that could hold a neighbour entry for {address}", showEVIs)
	NeighborAbsent      = says2(NeighborMissing, address, device, "{device} has no neighbour entry for {address}", showNeighbors)
	NeighborHasOtherMAC = says4(NeighborMissing, address, device, mac, otherMAC,
		"the neighbour entry for {address} on {device} has {other}, not {mac}", showNeighbors)
)

// Why routed traffic from the fabric does not reach its tenant.
var (
	RouterMACChanged = says4(RouterMACMismatch, mac, service, device, otherMAC,
		"BGP advertises the router MAC {mac} for {service}, but {device} has {other}", showLink)
	RouterMACShared = says4(RouterMACMismatch, mac, device, pe, service,
		"{device} has the same router MAC as {pe}, {mac}, so the FDB cannot tell the two routers of {service} apart", showLink)
	RouterMACNotLocal = says3(RouterMACMismatch, mac, device, bridge,
		"{bridge} has no local entry for {mac}, the router MAC of {device}, so it does not route the frames for it", showFDB)
	RouteNotDelivered = says3(NotInFIB, prefix, table, service,
		"{prefix} is not in the table of {table}, to which {service} leads", showRoute)
	RouteLeadsBack = says3(NotInFIB, prefix, table, pe,
		"the route for {prefix} in {table} points back into the fabric, to {pe}", showRoute)
	RouteHostNotAttached = says4(NotInFIB, address, table, address.as("gateway"), prefix,
		"{address} is not attached here: {table} routes it to {gateway}", showRoute)
	RouteToSIDUnusable = says2(NoUnderlayRoute, address, pe,
		"this PE has no usable route to {address}, the SID of {pe}", "ip -6 route get {address}")
	RouteSIDMissing = says1(NotInFIB, address,
		"the kernel has no seg6local entry for the SID {address}", "ip -6 route show match {address}")
)

// Why a label does not end where it should.
var (
	LabelsShareVRF = says3(LabelMismatch, service, otherService, table,
		"{service} and {other} belong to different RDs, yet both lead to {table}", showLabels)
	LabelToOtherVRF = says4(LabelMismatch, service, table, prefix, otherTable,
		"{service} leads to {table}, but {prefix} is in {other}", showLabels)
	LabelToOtherCE = says3(LabelMismatch, service, device, prefix,
		"{service} hands its traffic to a next hop on {device}, but {prefix} is not behind that one", showLabels)
	LabelNotInstalled = says2(NotInFIB, target, service, "{fec} is bound to {service}, which the kernel lacks", showLabels)
	LabelSwitchedOn   = says2(NotEgress, service, target,
		"the kernel passes {service} of {fec} on to another router; this is not the egress", showLabels)
	RouteNeitherOwnNorKnown = says2(NotInFIB, prefix, table,
		"{prefix} is neither an address nor a route of this router", showRoute)
	RouteLiesFurtherOn = says3(NotEgress, prefix, table, address,
		"the labels end here, but {prefix} lies further on, behind {address}", showRoute)
)
