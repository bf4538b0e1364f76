package unreach

import (
	"encoding/binary"
	"slices"
)

// Framing is the layout of SAFI 81 NLRI. Nothing in OPEN tells the two apart,
// so both ends of a session must be configured alike.
type Framing uint8

const (
	// Draft06 puts a two-octet length before each NLRI.
	Draft06 Framing = iota
	// Draft05 has no length, so the end of an NLRI must be inferred.
	Draft05
)

const framingLen = 2

// appendSAFI appends an announcement or, without reporters, a withdrawal.
func appendSAFI(b []byte, framing Framing, key Key, reporters []Reporter) []byte {
	bits := key.Prefix.Bits()
	body := append([]byte{byte(bits)}, key.Prefix.Addr().AsSlice()[:(bits+7)/8]...)
	body = appendReporters(body, reporters)
	if framing == Draft06 {
		b = binary.BigEndian.AppendUint16(b, uint16(len(body)))
	}
	return append(b, body...)
}

// safi decodes SAFI 81 NLRI whose addresses have addrLen octets.
func (d decoder) safi(b []byte, framing Framing, addrLen int) ([]nlri, error) {
	if framing == Draft06 {
		return d.safiList(b, addrLen, cutFramed)
	}
	routes, err := d.safiList(b, addrLen, cutInferred)
	if err == nil && (d.withdrawal || !slices.ContainsFunc(routes, func(n nlri) bool { return n.reporters == nil })) {
		return routes, nil
	}
	// An unknown or malformed TLV looks like the start of another NLRI, but
	// must not harm its own (SAFI 5.3): see whether all is one NLRI.
	if single, singleErr := d.safiList(b, addrLen, cutWhole); singleErr == nil {
		return single, nil
	}
	return routes, err
}

// A cutter splits off the first NLRI, from its prefix length to its last TLV.
type cutter func(b []byte, addrLen int) (body, rest []byte, err error)

func (d decoder) safiList(b []byte, addrLen int, cut cutter) ([]nlri, error) {
	var routes []nlri
	for len(b) > 0 {
		pathID, rest, err := d.cutPathID(b)
		if err != nil {
			return nil, err
		}
		var body []byte
		if body, b, err = cut(rest, addrLen); err != nil {
			return nil, err
		}
		end, err := prefixEnd(body, addrLen)
		if err != nil {
			return nil, err
		}
		n := nlri{pathID: pathID, key: Key{Prefix: makePrefix(body[1:end], int(body[0]), addrLen)}}
		d.readTLVs(&n, body[end:])
		routes = append(routes, n)
	}
	return routes, nil
}

func prefixEnd(b []byte, addrLen int) (int, error) {
	if len(b) == 0 {
		return 0, structural("the NLRI is empty")
	}
	bits := int(b[0])
	if bits > 8*addrLen {
		return 0, structural("prefix length %d is above %d", bits, 8*addrLen)
	}
	end := 1 + (bits+7)/8
	if end > len(b) {
		return 0, structural("the NLRI ends inside its /%d prefix", bits)
	}
	return end, nil
}

func cutFramed(b []byte, _ int) (body, rest []byte, err error) {
	if len(b) < framingLen {
		return nil, nil, structural("the attribute ends inside an NLRI length")
	}
	end := framingLen + int(binary.BigEndian.Uint16(b))
	if end > len(b) {
		return nil, nil, structural("an NLRI of %d octets overruns the attribute, which has %d left", end-framingLen, len(b)-framingLen)
	}
	return b[framingLen:end], b[end:], nil
}

// cutInferred ends the NLRI at the first octets that are no Reporter TLV.
func cutInferred(b []byte, addrLen int) (body, rest []byte, err error) {
	end, err := prefixEnd(b, addrLen)
	if err != nil {
		return nil, nil, err
	}
	for rest = b[end:]; ; {
		kind, value, after, ok := cutTLV(rest)
		if !ok || kind != tlvReporter || len(value) < reporterMinLen {
			return b[:len(b)-len(rest)], rest, nil
		}
		rest = after
	}
}

// cutWhole takes all of b, provided that it reads as a prefix and TLVs of
// which only a final Reporter TLV may be cut short.
func cutWhole(b []byte, addrLen int) (body, rest []byte, err error) {
	end, err := prefixEnd(b, addrLen)
	if err != nil {
		return nil, nil, err
	}
	for tlvs := b[end:]; len(tlvs) > 0; {
		_, _, after, ok := cutTLV(tlvs)
		if !ok && tlvs[0] != tlvReporter {
			return nil, nil, structural("octets after the prefix are no TLV")
		}
		tlvs = after
	}
	return b, nil, nil
}
