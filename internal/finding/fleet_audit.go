package finding

// What only several PEs together show. The first PE of each is the odd one out.
var (
	FleetSameRouterID = says3(DuplicateIdentity, pe, address, text("others"),
		"{pe} has the router ID {address}, and so has {others}: each drops the other's reflected routes",
		"vtysh -c 'show bgp summary'")
	FleetSameVTEP = says3(DuplicateIdentity, pe, address, text("others"),
		"{pe} has the VTEP address {address}, and so has {others}, which is no twin of it", "ip -d link show type vxlan")
	FleetSameRouterMAC = says4(DuplicateIdentity, pe, mac, service, text("others"),
		"{pe} has the router MAC {mac} in {service}, and so has {others}, which is no twin of it", "lsp-ping show evis")

	FleetTwinLacksEVI = says4(TwinsDiffer, pe, service, pe.as("twin"), address,
		"{pe} lacks {service}, which its twin {twin} has at their VTEP {address}: what the underlay brings to it is lost",
		"lsp-ping show evis")
	FleetTwinRouterMAC = says5(TwinsDiffer, pe, service, mac, pe.as("twin"), mac.as("other"),
		"{pe} has the router MAC {mac} in {service}, but its twin {twin} has {other}", "lsp-ping show evis")

	FleetOtherKind = says5(EVIMismatch, pe, service, text("odd"), text("usual"), text("others"),
		"{service} is {odd} on {pe}, but {usual} on {others}", "vtysh -c 'show evpn vni {service.id}'")
	FleetOtherTargets = says5(RouteTargetMismatch, pe, service, text("odd"), text("usual"), text("others"),
		"{service} has the route targets {odd} on {pe}, but {usual} on {others}",
		"vtysh -c 'show bgp l2vpn evpn vni {service.id}'")
	FleetOtherUDPPort = says5(UDPPortMismatch, pe, service, text("odd"), text("usual"), text("others"),
		"{service} uses UDP port {odd} on {pe}, but {usual} on {others}", "ip -d link show type vxlan")
	FleetOtherMTU = says5(MTUMismatch, pe, service, text("odd"), text("usual"), text("others"),
		"{service} has the MTU {odd} on {pe}, but {usual} on {others}", "ip link show")
	FleetOtherGatewayMAC = says6(GatewayMismatch, pe, service, address, text("odd"), text("usual"), text("others"),
		"the anycast gateway {address} of {service} has the MAC {odd} on {pe}, but {usual} on {others}",
		"ip address show to {address}")
	FleetOtherCodePoint = says5(CodePointMismatch, pe, text("key"), text("odd"), text("usual"), text("others"),
		"code_points.{key} is {odd} on {pe}, but {usual} on {others}", "")

	FleetTooManyHosts = says2(NotChecked, pe, number("limit"),
		"only the first {limit} hosts of {pe} were compared with those of other PEs", "")
)

// Where a host is.
var (
	FleetMACTwice = says3(DuplicateMAC, mac, service, text("places"),
		"{mac} is in {service} on ports that share no segment: {places}", "lsp-ping history {mac} --from all")
	FleetMACFlaps = says5(DuplicateMAC, mac, service, number("moves"), duration("time"), text("places"),
		"{mac} has moved {moves} times within {time} in {service}, between {places}: two hosts have it, or there is a loop",
		"lsp-ping history {mac} --from all")
	FleetAddressFlaps = says5(DuplicateAddress, address, service, number("moves"), duration("time"), text("places"),
		"{address} has moved {moves} times within {time} in {service}, between {places}: two hosts have it",
		"lsp-ping history {address} --from all")
	FleetAddressTwice = says3(DuplicateAddress, address, service, text("places"),
		"{address} is in {service} on ports that share no segment: {places}", "lsp-ping history {address} --from all")
	FleetHostNotFound = says1(HostNotFound, text("target"),
		"no PE that answered has {target} on a port, and BGP has no route for it", "lsp-ping history {target} --from all")
	FleetOthersNotAsked = says0(NotChecked,
		"other PEs were not asked for their ports, since this agent has no fleet.key_file", "")
)

// What a comparison with an earlier check shows.
var (
	FleetGone = says3(GoneSince, text("kind"), text("name"), text("where"), "the {kind} {name}{where} has gone", "")

	FleetManyGone = says4(GoneSince, number("count"), text("kinds"), text("where"), text("names"),
		"{count} {kinds}{where} have gone: {names}", "")
)
