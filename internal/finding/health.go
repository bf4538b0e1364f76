package finding

// Why a check as a whole proves nothing.
var (
	CheckTooManyCells = says1(NotValidated, number("limit"),
		"this PE has more than {limit} pairs of PE and EVI, and the rest are not checked", "")
	CheckSelectsNothing = says0(NotInRIB,
		"nothing to check: no shared PE and EVI fits the given pe, evi and via", "lsp-ping check")
	CheckSharesNothing = says0(NotInRIB,
		"nothing to check: no other PE advertises a VNI or route target of this one", "lsp-ping show evis")
	CheckSeesNoPE = says0(NotInRIB,
		"nothing to check: the view has no route of another PE; "+
			"the routing daemon sends them only to a route-reflector-client", "lsp-ping doctor")
	CheckStopped       = says0(NotValidated, "the check was stopped before this was probed", "")
	CheckCannotSend    = says1(NotValidated, text("error"), "the probe could not be sent: {error}", "")
	CheckCannotRun     = says1(NotValidated, text("error"), "the check could not run: {error}", "")
	CheckUnanswered    = says1(NotValidated, text("error"), "{error}", "")
	CheckProvedNothing = says0(NotValidated, "nothing was validated", "")
	CheckPanicked      = says1(InternalError, text("error"), "{error}", "journalctl -u lsp-ping")
)

// What BGP says of a cell.
var (
	CellOtherVNI = says3(LabelMismatch, pe, service, service.as("advertised"),
		"{pe} has {advertised} under the route target of {service} here", "lsp-ping show evis")
	CellSessionDown = says1(BGPDown, duration("age"),
		"the BGP session that showed this EVI went down {age} ago", "lsp-ping show peers")
	CellGoneHere = says3(EVIMissing, pe, text("evi"), duration("age"),
		"{pe} still advertises EVI {evi}, but it went from this PE {age} ago", "lsp-ping show evis")
	CellPEVanished = says2(PEMissing, pe, duration("age"),
		"{pe} vanished from BGP {age} ago", "vtysh -c 'show bgp summary'")
	CellWithdrawn = says3(NotInRIB, pe, text("evi"), duration("age"),
		"{pe} withdrew its last route of EVI {evi} {age} ago", "lsp-ping show routes --pe {pe}")
	CellUnseen = says3(NotInRIB, text("from"), text("evi"), text("to"),
		"{from} has VNI {evi}, but {to} has none of its routes", "lsp-ping show routes --evi {evi}")
)

// What an audit finds in the kernel that BGP does not explain.
var (
	AuditHasNoRoute = says0(NotInRIB,
		"nothing to audit: the view has no route of an EVI that this PE has", "lsp-ping doctor")
	AuditBlind = says0(FIBStale,
		"the agent's copy of the kernel's tables is out of date or incomplete; try again", "lsp-ping doctor")
	UnadvertisedVNI = says3(NotInRIB, device, service, pe,
		"{device} has {service}, as {pe} does, but this PE does not advertise it, so nothing is flooded to it",
		"vtysh -c 'show evpn vni {service.id}'")
	UnadvertisedMAC = says3(NotInRIB, mac, device, service,
		"{mac} is on {device} ({service}), but this PE does not advertise it",
		"vtysh -c 'show evpn mac vni {service.id} mac {mac}'")
	LeftoverFlood = says3(StaleFDB, device, service, pe,
		"{device} floods {service} to {pe}, which does not advertise it", "bridge fdb show dev {device}")
	LeftoverMAC = says4(StaleFDB, device, mac, service, pe,
		"{device} sends {mac} ({service}) to {pe}, but BGP has no route for it", "bridge fdb show dev {device}")
	LeftoverSegmentMAC = says4(StaleFDB, device, mac, service, number("group"),
		"{device} sends {mac} ({service}) to nexthop group {group}, but BGP has no route for it",
		"bridge fdb show dev {device}")
	LeftoverNeighbor = says4(StaleNeighbor, device, service, address, mac,
		"{device} ({service}) binds {address} to {mac}, but BGP has no route for it", "ip neigh show dev {device}")
	SegmentGroupLacksPE = says3(NoSegmentNextHop, pe, text("esi"), number("group"),
		"{pe} serves the segment {esi}, but the nexthop group {group} lacks it", "ip nexthop show fdb")
	LeftoverRoute = says3(StaleRoute, table, prefix, pe,
		"{table} sends {prefix} to {pe}, but BGP has no route for it",
		"ip {prefix.family} route show table {table.id} exact {prefix}")
)
