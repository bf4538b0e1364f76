package finding

const (
	showRoutes   = "lsp-ping show routes"
	showBindings = "vtysh -c 'show mpls table'"
)

// Where a request does not fit the VNI or label that it arrived under.
var (
	RequestUnlabelled   = says0(LabelMismatch, "the request arrived without the service's label", showLabels)
	RequestInUnknownVNI = says1(UnknownLabel, service,
		"the request arrived in {service}, which no VXLAN device here accepts", showTunnels)
	RequestHasMoreLabels = says1(LabelMismatch, service, "{service} leads to a tenant, but more labels followed it", showLabels)
	RequestOutsideDevice = says2(LabelMismatch, service, device,
		"the request arrived under {service}, which does not lead to {device}", showEVIs)
	RequestForOtherEVI = says2(LabelMismatch, service, otherService,
		"the request asks about {other} but arrived under {service}", showEVIs)
	RequestForMACInVRF = says2(LabelMismatch, service, otherService,
		"{service} leads to an IP-VRF, but the request asks about a MAC, which is in {other}", showEVIs)
	RequestUnderOtherService = says2(LabelMismatch, service, otherService,
		"the request arrived under {service}, but this PE advertises the route with {other}", showEVIs)
	RequestOtherESILabel = says2(LabelMismatch, service, otherService,
		"the request carried ESI {service}, but this PE advertises {other} for the segment", showRoutes)
	RequestEndsAtOtherRouter = says1(LabelMismatch, address,
		"the labels end here, but {address} is not an address of this router", "ip address show")
	RequestForAddressInTenant = says2(LabelMismatch, address, service,
		"the request for {address} arrived under {service}, which leads to a tenant", showLabels)
	RequestForFECInTenant = says2(LabelMismatch, target, service,
		"the request for {fec} arrived under {service}, which leads to a tenant", showLabels)
	RequestForFECInVNI = says2(LabelMismatch, target, service, "{fec} has no VNI, but the request arrived in {service}", "")
	RequestOtherNull   = says2(LabelMismatch, target, service,
		"the request for {fec} arrived under {service}, the explicit null of the other IP version", showLabels)
	RequestNilForLabel     = says1(LabelMismatch, service, "a Nil FEC stands for {service}, which is no explicit null", "")
	RequestUnderOtherLabel = says3(LabelMismatch, service, target, otherService,
		"the request arrived under {service}, but {fec} is bound to {other} here", showBindings)
)

// Where a labelled request did not come, or would not go on, as announced.
var (
	RequestAtOtherInterface = says2(DownstreamMismatch, address, device,
		"the hop before meant to send to {address}, but the request arrived here, on {device}", "ip address show dev {device}")
	RequestUnderOtherLabels = says1(DownstreamMismatch, device,
		"the request arrived on {device} under other labels than the hop before announced", showLabels)
	RequestOffAdjacency = says2(WrongInterface, device, address,
		"the request arrived on {device}, which is not the adjacency's end {address}", "ip address show dev {device}")
	RequestAdjacencyDown = says1(NotInFIB, address, "no interface that is up has {address}", "ip address show")
	LabelOfServiceOnTop  = says1(NotEgress, service,
		"the service's {service} came to the top here, where the kernel switches it: "+
			"the transport labels ended too early or at the wrong router", showLabels)
	LabelAdvertisedOnly = says2(NotInFIB, service, target,
		"{service} is advertised for {fec}, but was not installed", "vtysh -c 'show mpls table {service.id}'")
	LabelOverMTU = says4(MTUTooSmall, device, number("size"), address, number("mtu"),
		"the packet has {size} octets with its labels, but the MTU of {device} towards {address} is {mtu}", showLink)
	LabelAgainstBinding = says5(LabelMismatch, target, address, service, address.as("meant"), otherService,
		"the kernel sends {fec} to {address} with {service}, but its binding says to {meant} with {other}", showLabels)
	LabelPassesFECOn = says2(NotEgress, target, address,
		"this router passes {fec} on to {address}; it is not the egress", showBindings)
	LabelUnbound = says1(NotInRIB, target,
		"no label is bound to {fec} here, by FRR or under bindings in the configuration", showBindings)
)

// What the responder's control plane lacks.
var (
	RouteNotInBGP      = says1(NotInRIB, target, "no BGP route fits {fec}", showRoutes)
	RouteNotInService  = says2(NotInRIB, target, service, "no BGP route with {service} fits {fec}", showRoutes)
	RouteOfOtherPE     = says2(NotEgress, target, pe, "this PE does not advertise {fec}; {pe} does", showRoutes)
	RoutesTooManyAlike = says1(BGPIncomplete, target,
		"too many routes are alike to tell whether {fec} exists; narrow it with --evi or --rd", showRoutes)
	MACTakenOver = says2(MACMoved, mac, pe,
		"{mac} has moved to {pe}, whose route has the higher sequence number", "lsp-ping explain {mac}")
	EVINotAdvertised = says1(NotInRIB, number("id"),
		"this PE advertises no route in EVI {id}; for a liaison VRF ask the kernel, with scope both or data", showRoutes)
	ViewNotConsulted = says0(BGPDown, "only BGP knows the segments of this PE, and it was not consulted", showPeers)
)

// What the responder's kernel has nowhere.
var (
	EVIDeviceAbsent = says2(EVIMissing, deviceName, number("id"),
		"EVI {id} is configured as {device}, but there is no such device", "ip link show")
	EVIUnknownID = says1(EVIMissing, number("id"),
		"no EVI has the identifier {id}; it would be named under evis in the configuration", showEVIs)
	EVINoTunnelAtAll = says0(EVIMissing, "this PE has no VXLAN device", showTunnels)
	MACInNoEVI       = says1(NotInFIB, mac, "{mac} is in the FDB of no bridge that has a VNI", grepFDB)
	NeighborInNoEVI  = says1(NeighborMissing, address,
		"no bridge with a VNI has a neighbour entry for {address}", "ip neigh show to {address}")
	RouteInNoEVI        = says1(NotInFIB, prefix, "no table that a VNI or label leads to has a route for {prefix}", showAllTables)
	EVINeededForSegment = says0(NotInFIB,
		"the kernel knows no ESI, so it can check a segment only within an EVI; give one with --evi", showEVIs)
	MirrorStale = says0(FIBStale,
		"the agent's copy of the kernel's tables is out of date or incomplete, so this verdict is not certain; try again",
		"lsp-ping doctor")
)
