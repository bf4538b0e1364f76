package echo

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

// A Downstream describes one next hop of an LSP: a Downstream Detailed Mapping
// (DDMAP, RFC 8029 §3.4) or its forerunner (DSMAP, Appendix A.2).
type Downstream struct {
	// Legacy selects the DSMAP, which has no return code, Changes or Unknown.
	Legacy bool
	MTU    uint16 // of the largest MPLS frame, labels included
	Flags  DownstreamFlags
	// Address is the downstream router's ID or interface address.
	Address netip.Addr
	// Interface is the address of its interface. Where it is unset the link is
	// unnumbered, and Index is the upstream router's index for it.
	Interface netip.Addr
	Index     uint32

	ReturnCode    ReturnCode
	ReturnSubcode uint8
	DepthLimit    uint8 // DSMAP only

	Labels []DownstreamLabel // top first
	// Multipath is sent if it has a type or HasMultipath is set; the latter
	// alone says that none of the offered set takes this path.
	Multipath    Multipath
	HasMultipath bool
	Changes      []FECChange
	Unknown      []TLV // other sub-TLVs
}

// DownstreamFlags are the flags of a [Downstream].
type DownstreamFlags uint8

// The flags of RFC 8029 §3.4.
const (
	DownstreamNonIP          DownstreamFlags = 1 << iota // N: hash as if the payload were not IP
	DownstreamInterfaceStack                             // I: return an [InterfaceStack]
)

var (
	allRoutersIPv4 = netip.AddrFrom4([4]byte{224, 0, 0, 2})
	loopbackIPv4   = netip.AddrFrom4([4]byte{127, 0, 0, 1})
)

// AllRouters returns the Downstream address, 224.0.0.2 or ff02::2, that asks for
// the responder's downstreams without any check of how the request arrived.
func AllRouters(ipv6 bool) netip.Addr {
	if ipv6 {
		return netip.IPv6LinkLocalAllRouters()
	}
	return allRoutersIPv4
}

// IsAllRouters reports whether neither the interface nor the labels are to be checked.
func (d *Downstream) IsAllRouters() bool { return d.Address == AllRouters(d.Address.Is6()) }

// NeighborUnknown reports whether the address is 127.0.0.1 or ::1: the labels
// are to be checked, the interface not.
func (d *Downstream) NeighborUnknown() bool {
	return d.Address == loopbackIPv4 || d.Address == netip.IPv6Loopback()
}

// Reset empties d and keeps its memory for reuse.
func (d *Downstream) Reset() {
	*d = Downstream{Labels: d.Labels[:0], Changes: d.Changes[:0], Unknown: d.Unknown[:0]}
}

// AddDownstream appends an empty Downstream to m and returns it. It reuses the
// memory that m held before [Message.Reset], that of the labels too.
func (m *Message) AddDownstream() *Downstream {
	var d *Downstream
	m.Downstreams, d = extend(m.Downstreams)
	d.Reset()
	return d
}

// A DownstreamLabel is an outgoing label. Implicit Null is listed like any
// other. The encoder sets the bottom-of-stack bit on the last.
type DownstreamLabel struct {
	Label    evpn.Label
	TC       uint8
	Protocol LabelProtocol
}

// A LabelProtocol is what signalled a label.
type LabelProtocol uint8

// The label protocols of RFC 8029 §3.4.1.2, RFC 8287 §6 and RFC 9214 §5.
const (
	ProtocolUnknown LabelProtocol = iota
	ProtocolStatic
	ProtocolBGP
	ProtocolLDP
	ProtocolRSVP
	ProtocolOSPF
	ProtocolISIS
	ProtocolOSPFv3
)

// String returns a short name such as "ldp".
func (p LabelProtocol) String() string {
	return nameOf([]string{"unknown", "static", "bgp", "ldp", "rsvp", "ospf", "isis", "ospfv3"}, "protocol-", p)
}

// A FECChange tells the sender to push or pop a FEC for the next hop (RFC 8029 §3.4.1.3).
type FECChange struct {
	Operation FECOperation
	Peer      netip.Addr // optional
	FEC       fec.FEC    // absent if its Type is 0, which only a pop may be
}

// A FECOperation is a push or a pop.
type FECOperation uint8

// The operations.
const (
	FECPush FECOperation = 1
	FECPop  FECOperation = 2
)

// String returns "push" or "pop".
func (o FECOperation) String() string { return nameOf([]string{"", "push", "pop"}, "operation-", o) }
