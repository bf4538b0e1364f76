package message

import (
	"math"
	"slices"
)

// SegmentType is the kind of an AS_PATH segment.
type SegmentType uint8

// Segment types (RFC 4271 section 4.3, RFC 5065).
const (
	ASSet SegmentType = iota + 1
	ASSequence
	ASConfedSequence
	ASConfedSet
)

// Segment is one part of an AS_PATH.
type Segment struct {
	Type SegmentType
	ASNs []uint32
}

// ASPath is an AS_PATH with 4-octet numbers, whatever the session carries.
type ASPath []Segment

// Length counts the path as route selection does (RFC 4271 section 9.1.2.2).
func (p ASPath) Length() int {
	length := 0
	for _, s := range p {
		length += s.length()
	}
	return length
}

func (s Segment) length() int {
	switch s.Type {
	case ASSequence:
		return len(s.ASNs)
	case ASSet:
		return 1
	default:
		return 0
	}
}

// Contains reports whether the path passes through asn.
func (p ASPath) Contains(asn uint32) bool {
	return slices.ContainsFunc(p, func(s Segment) bool { return slices.Contains(s.ASNs, asn) })
}

// First returns the neighbouring AS, or 0 if the path does not start with a sequence.
func (p ASPath) First() uint32 {
	if len(p) == 0 || p[0].Type != ASSequence || len(p[0].ASNs) == 0 {
		return 0
	}
	return p[0].ASNs[0]
}

// Prepend returns a new path that starts with asn.
func (p ASPath) Prepend(asn uint32) ASPath {
	if len(p) > 0 && p[0].Type == ASSequence && len(p[0].ASNs) < math.MaxUint8 {
		return append(ASPath{{ASSequence, append([]uint32{asn}, p[0].ASNs...)}}, p[1:]...)
	}
	return append(ASPath{{ASSequence, []uint32{asn}}}, p...)
}

func (p ASPath) needsFourOctets() bool {
	return slices.ContainsFunc(p, func(s Segment) bool { return len(s.ASNs) > 0 && slices.Max(s.ASNs) > math.MaxUint16 })
}

func (p ASPath) withoutConfederations() ASPath {
	return slices.DeleteFunc(slices.Clone(p), func(s Segment) bool { return s.Type >= ASConfedSequence })
}

// merge restores the numbers that AS_TRANS stands for (RFC 6793 section 4.2.3).
func (p ASPath) merge(as4 ASPath) ASPath {
	as4 = as4.withoutConfederations()
	lead := p.Length() - as4.Length()
	if lead < 0 || len(as4) == 0 {
		return p
	}
	var merged ASPath
	for _, s := range p {
		if s.length() > lead {
			if lead > 0 {
				merged = append(merged, Segment{s.Type, s.ASNs[:lead]})
			}
			break
		}
		merged = append(merged, s)
		lead -= s.length()
	}
	return append(merged, as4...)
}

func (p ASPath) value(twoOctets bool) []byte {
	var b []byte
	for _, s := range p {
		for asns := range slices.Chunk(s.ASNs, math.MaxUint8) {
			b = append(b, byte(s.Type), byte(len(asns)))
			for _, asn := range asns {
				b = appendASN(b, asn, twoOctets)
			}
		}
	}
	return b
}

func appendASN(b []byte, asn uint32, twoOctets bool) []byte {
	if twoOctets {
		return be.AppendUint16(b, narrowASN(asn))
	}
	return be.AppendUint32(b, asn)
}

func asnSize(twoOctets bool) int {
	if twoOctets {
		return 2
	}
	return 4
}

func asnFrom(b []byte) uint32 {
	if len(b) == 2 {
		return uint32(be.Uint16(b))
	}
	return be.Uint32(b)
}

// parseASPath applies RFC 7606 section 7.2, and RFC 7607 against AS 0.
func parseASPath(b []byte, twoOctets bool) (path ASPath, ok bool) {
	size := asnSize(twoOctets)
	for len(b) > 0 {
		if len(b) < 2 {
			return nil, false
		}
		kind, end := SegmentType(b[0]), 2+int(b[1])*size
		if kind < ASSet || kind > ASConfedSet || end == 2 || end > len(b) {
			return nil, false
		}
		asns := parseList(b[2:end], size, asnFrom)
		if slices.Contains(asns, 0) {
			return nil, false
		}
		path, b = append(path, Segment{kind, asns}), b[end:]
	}
	return path, true
}

// parseList returns nil unless b is one or more whole items.
func parseList[T any](b []byte, size int, parse func([]byte) T) []T {
	if len(b) == 0 || len(b)%size != 0 {
		return nil
	}
	items := make([]T, len(b)/size)
	for i := range items {
		items[i] = parse(b[i*size : (i+1)*size])
	}
	return items
}
