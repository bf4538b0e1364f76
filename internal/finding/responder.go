package finding

// Why a request that reached the responder's underlay went no further.
var (
	NotDecapsulated = says3(TunnelDropped, direction, service, number("port"),
		"the request in {service} reached this PE but never came out of its VXLAN device: "+
			"most likely a firewall here drops UDP port {port}, or what enters on that device",
		"nft list ruleset; iptables-save; tc qdisc show ingress")
)

// Why the responder could not send through its tunnel.
var (
	ReturnFiltered = says4(TunnelDropped, direction, service, pe, number("port"),
		"on the way back (the return direction), a firewall on this PE drops {service} to {pe}, UDP port {port}",
		"nft list ruleset; iptables-save")
	ReturnOverDeviceMTU = says4(MTUTooSmall, direction, device, number("mtu"), number("size"),
		"on the way back (the return direction), {device} has an MTU of {mtu}, too small for {size} octets",
		"ip link show {device}")
	ReturnOverUplinkMTU = says4(MTUTooSmall, direction, device, pe, number("size"),
		"on the way back (the return direction), {size} octets from {device} exceed the MTU of this PE's link or route towards {pe}",
		"ip route get {pe}; ip link show")
	ReturnSourceNotLocal = says3(NoUnderlayRoute, direction, device, address,
		"on the way back (the return direction), {device} sends from {address}, which is not an address of this PE",
		"ip address show")
	ReturnNotRouted = says4(NoUnderlayRoute, direction, device, pe, text("cause"),
		"on the way back (the return direction), {device} cannot send to {pe}: {cause}",
		"ip route get {pe}")
)
