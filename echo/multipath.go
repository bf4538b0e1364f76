package echo

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// MaxMultipath is the most members of a [Multipath] that are listed, and the
// most that one is built from.
const MaxMultipath = 1024

const (
	minMaskBits = 32

	errMultipath malformed = "the multipath data does not fit its type"
	errSetFamily invalid   = "the addresses of a multipath set are not of one family"
	errSetSize   invalid   = "a multipath set has more than 1024 members, or labels further apart"
)

// A MultipathType is the encoding of a [Multipath].
type MultipathType uint8

// The multipath types of RFC 8029 §3.4.1.1.
const (
	MultipathNone        MultipathType = 0
	MultipathAddresses   MultipathType = 2
	MultipathRanges      MultipathType = 4
	MultipathAddressMask MultipathType = 8
	MultipathLabelMask   MultipathType = 9
)

// A Multipath is a set of destination addresses or of labels: in a request those
// the sender could use, in a reply those that take one downstream path.
type Multipath struct {
	Type MultipathType
	// IPv6 says that the addresses in Data have 16 octets. It is not sent.
	IPv6 bool
	Data []byte
}

// isIPv6Set tells the family of a set. Its members are loopback addresses, which
// show it; failing that it is the mapping's.
func isIPv6Set(data []byte, downstream netip.Addr) bool {
	if len(data) > 0 && data[0] == 127 {
		return false
	}
	return downstream.Is6() || len(data) >= ipv6Len && addrFrom(data[:ipv6Len]).IsLoopback()
}

func (m Multipath) holdsAddresses() bool {
	return m.Type == MultipathAddresses || m.Type == MultipathRanges || m.Type == MultipathAddressMask
}

// width is the size of one member in Data.
func (m Multipath) width() int {
	if m.IPv6 && m.holdsAddresses() {
		return ipv6Len
	}
	return ipv4Len
}

func (m Multipath) check() error {
	switch n, width := len(m.Data), m.width(); {
	case m.Type == MultipathAddresses && n%width != 0,
		m.Type == MultipathRanges && n%(2*width) != 0,
		(m.Type == MultipathAddressMask || m.Type == MultipathLabelMask) && n != 0 && n < width:
		return errMultipath
	}
	return nil
}

// AddressSet returns the set of addrs: a bit mask if they lie within one aligned
// block of [MaxMultipath], else a list. Its Data is built in buf, which may be nil.
func AddressSet(buf []byte, addrs []netip.Addr) (Multipath, error) {
	if len(addrs) == 0 {
		return Multipath{}, nil
	}
	if len(addrs) > MaxMultipath {
		return Multipath{}, errSetSize
	}
	first, blockBits := addrs[0], bits.Len(minMaskBits-1)
	for _, a := range addrs {
		if !a.IsValid() || a.BitLen() != first.BitLen() {
			return Multipath{}, errSetFamily
		}
		for !netip.PrefixFrom(first, a.BitLen()-blockBits).Contains(a.WithZone("")) {
			blockBits++
		}
	}
	m := Multipath{Type: MultipathAddresses, IPv6: first.Is6(), Data: buf[:0]}
	if blockBits > bits.Len(MaxMultipath-1) {
		for _, a := range addrs {
			m.Data = appendAddr(m.Data, a)
		}
		return m, nil
	}
	base := netip.PrefixFrom(first, first.BitLen()-blockBits).Masked().Addr()
	m.Type, m.Data = MultipathAddressMask, appendZeros(appendAddr(m.Data, base), 1<<blockBits/8)
	for _, a := range addrs {
		setBit(m.Data[m.width():], lowWord(a)-lowWord(base))
	}
	return m, nil
}

// LabelSet returns the set of labels, which must lie within one aligned block of
// [MaxMultipath]. Its Data is built in buf, which may be nil.
func LabelSet(buf []byte, labels []evpn.Label) (Multipath, error) {
	if len(labels) == 0 {
		return Multipath{}, nil
	}
	low, high := uint32(slices.Min(labels)), uint32(slices.Max(labels))
	if high > uint32(evpn.MaxLabel) {
		return Multipath{}, errLabelRange
	}
	size := max(uint32(1)<<bits.Len32(low^high), minMaskBits)
	if size > MaxMultipath {
		return Multipath{}, errSetSize
	}
	base := low &^ (size - 1)
	data := appendZeros(binary.BigEndian.AppendUint32(buf[:0], base), int(size/8))
	for _, l := range labels {
		setBit(data[labelLen:], uint32(l)-base)
	}
	return Multipath{Type: MultipathLabelMask, Data: data}, nil
}

// AppendAddresses appends the set's addresses to dst, at most [MaxMultipath] of
// them. A set of labels or of an unknown type has none.
func (m Multipath) AppendAddresses(dst []netip.Addr) []netip.Addr {
	width, limit := m.width(), len(dst)+MaxMultipath
	switch b := m.Data; {
	case m.Type == MultipathAddresses:
		for ; len(b) >= width && len(dst) < limit; b = b[width:] {
			dst = append(dst, addrFrom(b[:width]))
		}
	case m.Type == MultipathRanges:
		for ; len(b) >= 2*width; b = b[2*width:] {
			high := addrFrom(b[width : 2*width])
			for a := addrFrom(b[:width]); a.IsValid() && !high.Less(a) && len(dst) < limit; a = a.Next() {
				dst = append(dst, a)
			}
		}
	case m.Type == MultipathAddressMask && len(b) >= width:
		for i := range setBits(b[width:]) {
			dst = append(dst, offset(addrFrom(b[:width]), i))
		}
	}
	return dst
}

// AppendLabels appends the set's labels to dst, at most [MaxMultipath] of them.
func (m Multipath) AppendLabels(dst []evpn.Label) []evpn.Label {
	if m.Type != MultipathLabelMask || len(m.Data) < labelLen {
		return dst
	}
	base := binary.BigEndian.Uint32(m.Data) & uint32(evpn.MaxLabel)
	for i := range setBits(m.Data[labelLen:]) {
		if base+i <= uint32(evpn.MaxLabel) {
			dst = append(dst, evpn.Label(base+i))
		}
	}
	return dst
}

func setBit(mask []byte, i uint32) { mask[i/8] |= 0x80 >> (i % 8) }

// setBits yields the positions of the first MaxMultipath bits that are set.
func setBits(mask []byte) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i, count := uint32(0), 0; int(i) < 8*len(mask) && count < MaxMultipath; i++ {
			if mask[i/8]&(0x80>>(i%8)) == 0 {
				continue
			}
			if count++; !yield(i) {
				return
			}
		}
	}
}

func lowWord(a netip.Addr) uint32 {
	octets := a.As16()
	return binary.BigEndian.Uint32(octets[ipv6Len-4:])
}

// offset adds n to the low 32 bits of base.
func offset(base netip.Addr, n uint32) netip.Addr {
	octets := base.As16()
	binary.BigEndian.PutUint32(octets[ipv6Len-4:], lowWord(base)+n)
	return addrFrom(octets[ipv6Len-addrLen(base):])
}
