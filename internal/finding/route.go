package finding

const (
	showRoute     = "ip {prefix.family} route show table {table.id} match {prefix}"
	showRules     = "ip {prefix.family} rule show"
	showNeighbors = "ip neigh show dev {device}"
	showLabels    = "ip -M route show"
	showRPFilter  = "sysctl net.ipv4.conf.all.rp_filter net/ipv4/conf/{device}/rp_filter"
)

// What stops an IP packet at the router.
var (
	RouteIPv4NotForwarded = says1(ForwardingOff, device,
		"IPv4 forwarding is off on {device}: forwarding is 0, and must be 1",
		"sysctl net.ipv4.ip_forward net/ipv4/conf/{device}/forwarding")
	RouteIPv6NotForwarded = says1(ForwardingOff, device,
		"IPv6 forwarding is off for {device}: all.forwarding is 0, and must be 1", "sysctl net.ipv6.conf.all.forwarding")
	RouteIPv6Disabled = says1(ForwardingOff, device,
		"IPv6 is disabled on {device}: disable_ipv6 is 1, and must be 0", "sysctl net/ipv6/conf/{device}/disable_ipv6")
	RouteSourceIsLocal = says2(RPFilter, address, device,
		"{address} is an address of this PE too, so {device} drops what comes from it", "ip address show to {address}")
	RouteFilterRefuses = says4(RPFilter, device, number("mode"), prefix, otherDevice,
		"rp_filter is {mode} on {device}, so it drops what comes from {prefix}, whose route leaves by {other}", showRPFilter)
	RouteFilterHasNoWayBack = says3(RPFilter, device, number("mode"), prefix,
		"rp_filter is {mode} on {device}, so it drops what comes from {prefix}, to which there is no route", showRPFilter)
)

// What the policy rules do to it.
var (
	RuleDiscards = says3(PolicyRule, number("priority"), text("action"), prefix,
		"the policy rule {priority} ({action}) discards the traffic of {prefix}", showRules)
	RuleDiverts = says4(PolicyRule, number("priority"), prefix, table, number("other"),
		"the policy rule {priority} sends {prefix} to table {other} before {table} is tried", showRules)
	RuleMissing = says2(PolicyRule, table, prefix,
		"no policy rule leads to the routes of {table}: the l3mdev rule (pref 1000), or that for its table, is missing",
		showRules)
	RuleUndecided = says2(NotChecked, number("priority"), prefix,
		"the policy rule {priority} may apply to some of the traffic", showRules)
)

// What its route does to it.
var (
	RouteMissing  = says2(NotInFIB, prefix, table, "{prefix} is not in the table of {table}", showRoute)
	RouteDiscards = says3(Blackhole, prefix, table, text("type"),
		"the route for {prefix} in {table} discards its traffic: its type is {type}", showRoute)
	RouteHasNoNextHop = says2(Blackhole, prefix, table, "the route for {prefix} in {table} has no next hop", showRoute)
	RouteExitDown     = says3(PortDown, device, prefix, table,
		"the route for {prefix} in {table} leaves by {device}, which is down", showLink)
	RouteLoops = says3(RoutingLoop, prefix, table, device,
		"the route for {prefix} in {table} leaves by {device}, which hands the packets back to it", showRoute)
	RouteEncapUndecided = says1(NotChecked, prefix,
		"the route for {prefix} has an encapsulation that was not followed",
		"ip {prefix.family} route show table all match {prefix}")
	RouteToVTEPMissing = says2(NoUnderlayRoute, pe, table,
		"this PE has no usable route to the VTEP {pe} in {table}", "ip {pe.family} route show table {table.id} match {pe}")
)

// What keeps a neighbour from being resolved.
var (
	NeighborFailed = says2(NeighborMissing, address, device,
		"{address} does not answer ARP or ND on {device}", showNeighbors)
	NeighborIsNotHere = says2(NeighborMissing, address, device,
		"{address} is no address of {device}, so this PE does not answer ARP or ND for it", "ip address show dev {device}")
	NeighborIsNotLocal = says2(PolicyRule, address, table,
		"the rules and routes of {table} do not take {address} for this PE's own, so it answers no ARP or ND for it",
		"ip rule show")
	NeighborARPOff     = says1(ARPOff, device, "{device} has arp off, so it neither asks nor answers ARP", showLink)
	NeighborARPIgnored = says2(ARPOff, device, number("mode"),
		"arp_ignore is {mode} on {device}, so it does not answer its hosts' ARP requests",
		"sysctl net.ipv4.conf.all.arp_ignore net/ipv4/conf/{device}/arp_ignore")
	NeighborARPFiltered = says2(ARPOff, device, prefix,
		"arp_filter is 1 on {device}, and the route to {prefix} leaves by another device, so it answers no ARP from there",
		"sysctl net.ipv4.conf.all.arp_filter net/ipv4/conf/{device}/arp_filter")
	NeighborTunnelProxies = says1(ARPOff, device,
		"{device} has the flag proxy, so it keeps ARP and ND from the other PEs, and has no entry to answer from",
		showLinkDetails)
)

// What stops a labelled packet.
var (
	LabelInputOff = says2(MPLSInputOff, device, service,
		"MPLS input is off on {device}, so the kernel drops {service}", "sysctl net/mpls/conf/{device}/input")
	LabelUnknown  = says1(UnknownLabel, service, "the kernel has no entry for {service}, under which the packet arrived", showLabels)
	LabelExitDown = says2(PortDown, service, device, "{service} leaves by {device}, which is down", showLabels)
)
