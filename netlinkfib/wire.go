package netlinkfib

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

var errMalformed = errors.New("malformed netlink message")

var native = binary.NativeEndian

// Numbers of the kernel's ABI that packages unix and nl lack.
const (
	rtaNextHopID = 30
	nhaFDB       = 11

	ruleSourcePortMask      = 28
	ruleDestinationPortMask = 29

	netconfIndex          = 1
	netconfForwarding     = 2
	netconfRPFilter       = 3
	netconfIgnoreLinkDown = 6
	netconfInput          = 7
	netconfAll            = -1

	vlanDBEntry    = 1
	vlanDBInfo     = 1
	vlanDBRange    = 2
	vlanDBState    = 3
	vlanDBTunnel   = 4
	vlanDBTunnelID = 1

	vniFilterEntry = 1
	vniFilterStart = 1
	vniFilterEnd   = 2

	filterSkipStats = 1 << 3

	sizeofNetconfMsg = 4
	sizeofVLANMsg    = 8
	sizeofTunnelMsg  = 8

	maxVLAN = 4094
	maxVNI  = 1<<24 - 1
)

// message is one netlink message. Its body belongs to the read buffer.
type message struct {
	kind  uint16
	flags uint16
	body  value
}

// link returns the index in the header of a message about a link, an address, VLANs or VNIs.
func (m message) link() int { return m.body.from(4).int() }

// deserialize calls a parser of package netlink, which panics on a short attribute.
func deserialize[T any](parse func() (T, error)) (parsed T, err error) {
	defer func() {
		if panicked := recover(); panicked != nil {
			err = fmt.Errorf("%w: %v", errMalformed, panicked)
		}
	}()
	parsed, err = parse()
	if err != nil {
		return parsed, fmt.Errorf("%w: %w", errMalformed, err)
	}
	return parsed, nil
}

func align(n int) int { return (n + 3) &^ 3 }

// nextMessage splits the first message off b.
func nextMessage(b []byte) (message, []byte, error) {
	length := value(b).uint32()
	if length < unix.SizeofNlMsghdr || uint64(length) > uint64(len(b)) {
		return message{}, nil, errMalformed
	}
	msg := message{
		kind:  native.Uint16(b[4:]),
		flags: native.Uint16(b[6:]),
		body:  b[unix.SizeofNlMsghdr:length],
	}
	return msg, value(b).from(align(int(length))), nil
}

// value is a message body or an attribute's payload. Reading past its end
// gives zero, so no input can make a parser panic. nl.ParseRouteAttr would
// allocate for each route of a million, and can panic.
type value []byte

// attributes iterates over the attributes in v, up to the first that overruns it.
func (v value) attributes(yield func(kind uint16, payload value) bool) {
	for len(v) >= unix.SizeofRtAttr {
		length := int(native.Uint16(v))
		if length < unix.SizeofRtAttr || length > len(v) {
			return
		}
		kind := native.Uint16(v[2:]) &^ (unix.NLA_F_NESTED | unix.NLA_F_NET_BYTEORDER)
		if !yield(kind, v[unix.SizeofRtAttr:length]) {
			return
		}
		v = v.from(align(length))
	}
}

// wellFormed reports whether v is a header of the given size and whole attributes.
func (v value) wellFormed(header int) bool {
	if len(v) < header {
		return false
	}
	end := header
	for _, payload := range v[header:].attributes {
		end += align(unix.SizeofRtAttr + len(payload))
	}
	return end >= len(v)
}

// attribute returns the payload of the first attribute of a kind, or nil.
func (v value) attribute(want uint16) value {
	for kind, payload := range v.attributes {
		if kind == want {
			return payload
		}
	}
	return nil
}

func (v value) from(offset int) value { return v[min(offset, len(v)):] }

func (v value) uint8() uint8 {
	if len(v) < 1 {
		return 0
	}
	return v[0]
}

func (v value) uint16() uint16 {
	if len(v) < 2 {
		return 0
	}
	return native.Uint16(v)
}

func (v value) uint32() uint32 {
	if len(v) < 4 {
		return 0
	}
	return native.Uint32(v)
}

func (v value) bool() bool    { return v.uint8() != 0 }
func (v value) int() int      { return int(int32(v.uint32())) }
func (v value) vni() evpn.VNI { return evpn.VNI(v.uint32() & maxVNI) }

func (v value) bigEndian16() uint16 {
	if len(v) < 2 {
		return 0
	}
	return binary.BigEndian.Uint16(v)
}

func (v value) string() string {
	return unix.ByteSliceToString(v)
}

func (v value) addr() netip.Addr {
	addr, _ := netip.AddrFromSlice(v)
	return addr
}

func (v value) mac() evpn.MAC {
	if len(v) != len(evpn.MAC{}) {
		return evpn.MAC{}
	}
	return evpn.MAC(v)
}

// labels decodes a stack of label entries (RFC 3032 section 2.1).
func (v value) labels() []evpn.Label {
	var labels []evpn.Label
	for _, label := range nl.DecodeMPLSStack(v) {
		labels = append(labels, evpn.Label(label))
	}
	return labels
}
