package finding

const showFRRVNI = "vtysh -c 'show bgp l2vpn evpn vni {service.id}'"

// Why the routing daemon does not put another PE's routes to use.
var (
	TargetNotImported = says4(RouteTargetMismatch, service, pe, text("imported"), text("exported"),
		"{service} imports the route target {imported}, but the routes of {pe} have {exported}", showFRRVNI)
	TargetsDiffer = says4(RouteTargetMismatch, service, pe, text("own"), text("exported"),
		"{service} has the route target {own} on this PE and {exported} on {pe}, whose routes are not installed",
		showFRRVNI)
	NextHopOfOtherRouter = says2(NextHopRewritten, pe, address,
		"the routes of the VTEP {pe} have the next hop {address}, so a router on the way has rewritten it",
		"lsp-ping show routes --pe {address}")
	MACMarkedDuplicate = says3(DuplicateMAC, mac, service, number("moves"),
		"FRR has marked {mac} in {service} as a duplicate; it has moved {moves} times",
		"vtysh -c 'show evpn mac vni {service.id} mac {mac}'; "+
			"after the repair, vtysh -c 'clear evpn dup-addr vni {service.id} mac {mac}'")
	MACKeepsMoving = says5(DuplicateMAC, mac, service, number("moves"), duration("time"), pe,
		"{mac} has moved {moves} times within {time} in {service}, last to {pe}: two hosts have it, or there is a loop",
		"lsp-ping history {mac}")
)
