package finding

const aboutFlow Topic = "Flow"

const (
	flowShowQueue   = "tc -s qdisc show dev {device}"
	flowShowRuleset = "nft list ruleset"
	flowShowChain   = "nft -a list chain {family} {nft_table} {chain}"
)

// What ended a tenant's packet, as the kernel tells it.
var (
	FlowRuleDrops = says5(FirewallDrop, text("family"), text("nft_table"), text("chain"), number("handle"), text("rule"),
		"dropped by the rule with handle {handle} of {family} table {nft_table}, chain {chain}: {rule}", flowShowChain)
	FlowPolicyDrops = says3(FirewallDrop, text("family"), text("nft_table"), text("chain"),
		"dropped by the policy of {family} table {nft_table}, chain {chain}: no rule accepts it", flowShowChain)
	FlowEgressChainDrops = says1(FirewallDrop, device,
		"dropped at the egress hook of {device}, by a chain of the family netdev; the kernel names no rule "+
			"for a tagged frame",
		"nft -a list ruleset netdev")
	FlowFilterDrops = says4(FilterDrop, device, text("side"), text("kind"), number("priority"),
		"dropped by the tc {side} filter of {device} with priority {priority} ({kind})",
		"tc -s filter show dev {device} {side}")
	FlowQueueDrops = says2(QueueDrop, device, text("kind"), "dropped by the queue of {device} (qdisc {kind})", flowShowQueue)
	FlowQueueHolds = says2(QueueDrop, device, text("kind"), "stuck in the queue of {device} (qdisc {kind})", flowShowQueue)

	FlowTooBig = says3(MTUTooSmall, device, number("size"), number("mtu"),
		"the packet has {size} octets, but the path beyond {device} has an MTU of {mtu}", "ip route show cache")
	FlowNeighborSilent = says2(NeighborMissing, address, device,
		"{address} does not answer ARP or ND on {device}", "ip neigh show dev {device}")
	FlowVanished = says2(PacketVanished, device, text("place"),
		"last seen at {place} ({device}); no nftables rule, tc filter or table explains it, so look at "+
			"iptables-legacy, ebtables-legacy and BPF programs", "iptables-legacy-save -c")
)

// What ended it between two PEs, or in the wrong place.
var (
	FlowTTLExpired = says4(TTLExpired, device, number("ttl"), pe, address,
		"the tunnel {device} sends with a TTL of {ttl}, which ran out at {address} on the way to {pe}",
		"ip -d link show {device}")
	FlowTTLLow = says3(TTLExpired, device, number("ttl"), pe,
		"the tunnel {device} sends with a TTL of {ttl}, and the packet never came to {pe}",
		"ip -d link show {device}")
	FlowUnderlayTooBig = says4(MTUTooSmall, address, number("size"), number("mtu"), pe,
		"the tunnel's packet has {size} octets, but the underlay to {pe} has an MTU of {mtu}, says {address}",
		"lsp-ping trace vtep {pe}")
	FlowUnderlayRefuses = says2(PathBroken, address, pe,
		"the underlay cannot deliver the tunnel's packet to {pe}, says {address}", "lsp-ping trace vtep {pe}")
	FlowLostInUnderlay = says3(PathBroken, device, number("size"), pe,
		"the packet of {size} octets left by {device}, and was lost in the underlay on its way to {pe}",
		"lsp-ping check --pe {pe}")
	FlowWrongPort = says4(WrongPort, deviceName, address, text("port"), pe,
		"the packet leaves by {device}, but {address} is on {port} of {pe}", "lsp-ping explain {address}")
	FlowTakenByPE = says1(WrongPort, address,
		"this PE takes the packet for itself, although {address} is a host", "ip route get {address}")
	FlowCircles = says1(RoutingLoop, number("hops"), "the packet is still on its way after {hops} PEs", "")
)

// What keeps a conversation from starting.
var (
	FlowHostUnknown = says1(HostNotFound, address,
		"no PE has {address} on a port in this network", "lsp-ping locate {address}")
	FlowNoGateway = says2(NeighborMissing, address, device,
		"{address} on {device} needs a gateway, and neither this PE nor BGP has one for its subnet", "ip address show")
	FlowAnsweredWrongly = says3(StaleNeighbor, address, mac, mac.as("real"),
		"ARP or ND for {address} would be answered with {mac}, but it has {real}", "ip neigh show {address}")
	FlowNoTraffic = says3(NoTraffic, text("flow"), deviceName, duration("wait"),
		"no packet of {flow} came in on {device} within {wait}", "tcpdump -ni {device}")
)

// What a trace leaves open.
var (
	FlowPredicted = says2(NotChecked, pe, text("reason"),
		"the way through {pe} is only predicted, with its firewall unjudged: {reason}", "lsp-ping doctor")
	FlowNotAsked           = says2(NotChecked, pe, text("reason"), "the way through {pe} was not checked: {reason}", "")
	FlowUnjudged           = says3(NotChecked, device, text("control"), pe, "{device} on {pe} has {control}, which was not judged", "")
	FlowUnderlayNotCrossed = says1(NotChecked, pe, "no packet crossed the underlay to {pe}", "")
	FlowNoWayOn            = says1(NotChecked, pe, "the way on from {pe} could not be followed", "")
	FlowBeyondPort         = says3(NotChecked, deviceName, pe, address,
		"the way between {device} on {pe} and {address} was not checked", "")
	FlowNoMember  = says1(NotChecked, pe, "{pe} is no PE that BGP knows", "")
	FlowOwnAnswer = says1(NotChecked, pe, "the packet is for {pe} itself, whose answer is not followed", "")
	FlowNoAnswer  = says1(NotChecked, text("flow"), "no packet of {flow} came back, which UDP does not require", "")
	FlowDisagrees = says3(NotChecked, pe, text("model"), text("packet"),
		"on {pe} the tables say \"{model}\", but the packet was {packet}; the packet counts", "")

	FlowTracerLacks = says1(TracerFailed, text("reason"),
		"lsp-ping flow can only predict on this PE: {reason}", "journalctl -u lsp-ping-tracer")
)
