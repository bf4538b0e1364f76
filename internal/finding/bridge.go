package finding

const (
	showLink = "ip link show {device}"
)

// What a bridge does wrong.
var (
	PortNoCarrier = says2(PortDown, device, bridge, "the port {device} of {bridge} has no carrier", showLink)
)
