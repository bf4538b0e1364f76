package finding

// Why a probe has no PE to ask.
var (
	ProbeNoRoute = says1(NotInRIB, text("target"),
		"no BGP route fits {target}; to ask a PE all the same, name it with --pe", "lsp-ping show routes")
	ProbeNoRouteAnyMore = says1(NotInRIB, text("target"),
		"no BGP route here fits {target} any more, so the PE that had it last was asked", "lsp-ping show routes")
	ProbeNoAddressRoute = says1(NotInRIB, address,
		"BGP knows no address {address}, and no PE that was asked has a neighbour entry for it. That is normal for "+
			"a silent host, of which BGP has only the MAC: probe that with lsp-ping mac", "lsp-ping show routes")
	ProbeNoTable = says0(BGPDown,
		"the BGP view has no table to find the PE in, as the session is down or lacks the family; name the PE with --pe",
		"lsp-ping show peers")
	ProbeViewIncomplete = says0(BGPIncomplete,
		"the BGP view has no route for the target, but is still loading or past its route limit; try again, "+
			"raise bgp.route_limit, or name the PE with --pe", "lsp-ping show peers")
	ProbeUsesUnreachablePE = says2(UPANextHop, text("target"), pe,
		"the kernel here still sends the traffic of {target} to {pe}, which is announced unreachable",
		"lsp-ping show upa")
)

// Why a probe's requests cannot leave this host.
var (
	ProbeNoUnderlayRoute = says1(NoUnderlayRoute, pe, "this host has no usable route to {pe}", "ip route get {pe}")
	ProbeForeignSource   = says1(NoUnderlayRoute, address,
		"the tunnel's source {address} is not an address of this host", "ip address show")
	ProbeNextHopOffLink = says1(NoUnderlayRoute, address,
		"the next hop {address} is on no connected subnet", "ip route get {address}")
	ProbeHopFacesTenant = says1(NoUnderlayRoute, device,
		"the way leads out of {device}, which does not face the core", "ip route show table all")
	ProbeHopDown = says2(PortDown, device, address,
		"the link {device} towards {address} is down", "ip link show {device}")
	ProbeAllHopsDown = says1(PortDown, text("target"), "every next hop for {target} is down", "ip link show")
	ProbeHopSilent   = says2(NeighborMissing, address, device,
		"the next hop {address} does not answer ARP or ND on {device}", "ip neigh show to {address}")
	ProbeOverMTU = says4(MTUTooSmall, number("size"), number("need"), device, number("mtu"),
		"a request of {size} octets cannot leave this host: it needs an MTU of {need}, but {device} has {mtu}",
		"ip link show {device}")
	ProbeTooLarge = says1(MTUTooSmall, number("size"),
		"a request of {size} octets cannot leave this host: it is larger than the MTU of the way out", "ip link show")
	ProbeFiltered = says1(TunnelDropped, pe,
		"a firewall on this host drops the requests to {pe}", "nft list ruleset; iptables-save")
	ProbeQueueFull = says1(PacketLoss, pe,
		"the requests to {pe} cannot leave this host: its send queue is full", "tc -s qdisc show")
	ProbeRefusedByKernel = says1(PortDown, text("error"),
		"the kernel refused to send the requests: {error}", "ip link show")
)

// What is wrong with the labels that a probe starts with.
var (
	ProbeBindingNotInstalled = says2(NotInFIB, target, service,
		"{fec} is bound to {service} here, which the kernel lacks", "ip -M route show")
	ProbeOtherLabels = says4(LabelMismatch, target, address, text("pushed"), text("signalled"),
		"the kernel here sends {fec} to {address} with the labels {pushed}, but its binding has {signalled}",
		"ip route show table main; ip -M route show")
	ProbeNoTransportLabel = says2(NotInFIB, pe, address,
		"there is no transport label to {pe}: the route here pushes no label towards it, which is right only if "+
			"the next hop {address} is the egress", "ip route get {pe}")
)
