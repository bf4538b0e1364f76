package fec

import (
	"encoding/binary"
	"net/netip"
)

// A reader consumes a value field by field and remembers the first fault, so
// that a layout reads like its figure.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

var zeros [255]byte

// take returns the next n octets, n at most 255. Past the end it returns zeros.
func (r *reader) take(n int) []byte {
	if len(r.rest) < n {
		r.fail(errLength)
		return zeros[:n:n]
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) uint8() uint8   { return r.take(1)[0] }
func (r *reader) uint16() uint16 { return binary.BigEndian.Uint16(r.take(2)) }
func (r *reader) uint32() uint32 { return binary.BigEndian.Uint32(r.take(4)) }

func (r *reader) addr(size int) netip.Addr {
	a, _ := netip.AddrFromSlice(r.take(size))
	return a
}

// sizedAddr reads a length in bits and the address, if any, that follows it.
func (r *reader) sizedAddr() netip.Addr {
	bits := int(r.uint8())
	if bits != 0 && bits != 8*ipv4Len && bits != 8*ipv6Len || len(r.rest) < bits/8 {
		r.fail(errIPLen)
		return netip.Addr{}
	}
	return r.addr(bits / 8)
}

func (r *reader) prefixFrom(a netip.Addr, bits uint8) netip.Prefix {
	p := netip.PrefixFrom(a, int(bits))
	if !p.IsValid() {
		r.fail(errPrefixLen)
	}
	return p
}

// prefix reads an address and then its length.
func (r *reader) prefix(size int) netip.Prefix {
	a := r.addr(size)
	return r.prefixFrom(a, r.uint8())
}

// skipIfLast skips n octets if they are all that is left.
func (r *reader) skipIfLast(n int) {
	if len(r.rest) == n {
		r.rest = nil
	}
}

// appendAddr appends a in size octets, an unset address as zeros. The caller
// has checked the family with fits.
func appendAddr(b []byte, a netip.Addr, size int) []byte {
	if !optional(a).IsValid() {
		return append(b, zeros[:size]...)
	}
	octets := a.As16()
	return append(b, octets[ipv6Len-size:]...)
}

// fits reports whether each address is unset, all zeros or size octets long.
func fits(size int, addrs ...netip.Addr) bool {
	for _, a := range addrs {
		if optional(a).IsValid() && a.BitLen() != 8*size {
			return false
		}
	}
	return true
}
