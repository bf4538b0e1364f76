package fec

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"strings"
)

// A Protocol is the IGP that advertises a segment (RFC 8287 §5, RFC 9214 §4).
// A value that is not listed is treated as [ProtocolAny].
type Protocol uint8

// The IGPs.
const (
	ProtocolAny Protocol = iota
	ProtocolOSPF
	ProtocolISIS
	ProtocolOSPFv3
)

var protocolNames = [...]string{"any", "ospf", "isis", "ospfv3"}

// ParseProtocol reads "any", "ospf" (or "ospfv2"), "isis" (or "is-is") and "ospfv3", in any case.
func ParseProtocol(s string) (Protocol, error) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "any":
		return ProtocolAny, nil
	case "ospf", "ospfv2":
		return ProtocolOSPF, nil
	case "isis", "is-is":
		return ProtocolISIS, nil
	case "ospfv3":
		return ProtocolOSPFv3, nil
	}
	return 0, fmt.Errorf("%q is not an IGP: use any, ospf, ospfv3 or isis", s)
}

// String returns the name that [ParseProtocol] reads, or the number.
func (p Protocol) String() string { return string(p.appendText(nil)) }

func (p Protocol) specific() bool { return p != ProtocolAny && p <= ProtocolOSPFv3 }

func (p Protocol) matches(other Protocol) bool {
	return p == other || !p.specific() || !other.specific()
}

// An AdjacencyType says how an adjacency's interfaces are identified.
type AdjacencyType uint8

// The adjacency types of RFC 8287 §5.3 and RFC 8690 §4.
const (
	AdjacencyUnnumbered AdjacencyType = 0
	AdjacencyParallel   AdjacencyType = 1
	AdjacencyIPv4       AdjacencyType = 4
	AdjacencyIPv6       AdjacencyType = 6
)

// interfaceLen is 0 for an unknown type.
func (t AdjacencyType) interfaceLen() int {
	switch t {
	case AdjacencyUnnumbered, AdjacencyParallel, AdjacencyIPv4:
		return ipv4Len
	case AdjacencyIPv6:
		return ipv6Len
	}
	return 0
}

// Adjacency identifies an adjacency SID, together with [FEC.Protocol].
type Adjacency struct {
	Type AdjacencyType
	// Local and Remote are the two interfaces, as the advertising node sees
	// them. A 32-bit link identifier is held as an IPv4 address; unset stands
	// for zeros.
	Local, Remote          netip.Addr
	Advertising, Receiving NodeID
}

// A NodeID is an OSPF router ID or an IS-IS system ID. The zero value is no
// node in particular, as sent with [ProtocolAny].
type NodeID struct {
	octets   [systemIDLen]byte
	systemID bool
}

const systemIDLen = 6

// RouterID returns the NodeID of an OSPF router.
func RouterID(id [4]byte) NodeID { return nodeID(id[:]) }

// SystemID returns the NodeID of an IS-IS system.
func SystemID(id [6]byte) NodeID { return nodeID(id[:]) }

func nodeID(b []byte) NodeID {
	var n NodeID
	copy(n.octets[:], b)
	n.systemID = len(b) == systemIDLen && n != NodeID{}
	return n
}

// ParseNodeID reads a router ID (192.0.2.1) or a system ID (0000.0000.0001).
func ParseNodeID(s string) (NodeID, error) {
	text := strings.TrimSpace(s)
	if a, err := netip.ParseAddr(text); err == nil && a.Is4() {
		return RouterID(a.As4()), nil
	}
	b, err := hex.DecodeString(strings.ReplaceAll(text, ".", ""))
	if err != nil || len(b) != systemIDLen || strings.Count(text, ".") > 2 {
		return NodeID{}, fmt.Errorf("%q is neither a router ID (192.0.2.1) nor a system ID (0000.0000.0001)", s)
	}
	return nodeID(b), nil
}

// String returns the form that [ParseNodeID] reads.
func (n NodeID) String() string { return string(n.appendText(nil)) }

func (n NodeID) appendText(b []byte) []byte {
	if !n.systemID {
		return netip.AddrFrom4([4]byte(n.octets[:])).AppendTo(b)
	}
	b = append(hex.AppendEncode(b, n.octets[:2]), '.')
	b = append(hex.AppendEncode(b, n.octets[2:4]), '.')
	return hex.AppendEncode(b, n.octets[4:])
}

// matches lets a node that is left zero stand for any.
func (a *Adjacency) matches(c *Adjacency) bool {
	return a.Type == c.Type && sameOptional(a.Local, c.Local) && sameOptional(a.Remote, c.Remote) &&
		(a.Advertising == NodeID{} || a.Advertising == c.Advertising) &&
		(a.Receiving == NodeID{} || a.Receiving == c.Receiving)
}

func (a *Adjacency) check() error {
	size := a.Type.interfaceLen()
	if size == 0 {
		return errAdjType
	}
	return require(fits(size, a.Local, a.Remote), errFamily)
}

func (f *FEC) readAdjacency(r *reader) {
	a := &f.Adjacency
	a.Type = AdjacencyType(r.uint8())
	f.Protocol = Protocol(r.uint8())
	r.take(2)
	size := a.Type.interfaceLen()
	if size == 0 {
		r.fail(errAdjacency)
	}
	a.Local = optional(r.addr(size))
	a.Remote = optional(r.addr(size))
	// The length decides, as an unknown protocol says nothing about the size.
	nodeLen := ipv4Len
	if f.Protocol == ProtocolISIS || len(r.rest) == 2*systemIDLen {
		nodeLen = systemIDLen
	}
	a.Advertising = nodeID(r.take(nodeLen))
	a.Receiving = nodeID(r.take(nodeLen))
}

func (f *FEC) appendAdjacency(b []byte) []byte {
	a := &f.Adjacency
	b = append(b, byte(a.Type), byte(f.Protocol), 0, 0)
	b = appendAddr(b, a.Local, a.Type.interfaceLen())
	b = appendAddr(b, a.Remote, a.Type.interfaceLen())
	nodeLen := ipv4Len
	if f.Protocol == ProtocolISIS || a.Advertising.systemID || a.Receiving.systemID {
		nodeLen = systemIDLen
	}
	return append(append(b, a.Advertising.octets[:nodeLen]...), a.Receiving.octets[:nodeLen]...)
}
