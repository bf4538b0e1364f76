package unreach

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// Reporter is one speaker's statement that a prefix is unreachable: a
// Reporter TLV (SAFI 3.4, EVPN 3.5).
type Reporter struct {
	// ID is the speaker's BGP identifier.
	ID     netip.Addr `json:"reporter"`
	ASN    uint32     `json:"asn"`
	Reason Reason     `json:"reason"`
	// Time is when the speaker noticed, by its own clock; zero if not given.
	Time time.Time `json:"time,omitzero"`
	// EVI is the value of an EVPN route's EVI sub-TLV; zero if not given.
	EVI uint32 `json:"evi,omitempty"`
}

const (
	tlvHeaderLen   = 3
	tlvReporter    = 1
	reporterMinLen = 8

	subTLVReason    = 1
	subTLVTimestamp = 2
	subTLVEVI       = 3

	// lastTimestamp ends the year 9999, beyond which RFC 3339 has no text.
	lastTimestamp = 253402300799
)

var subTLVLen = [...]int{subTLVReason: 2, subTLVTimestamp: 8, subTLVEVI: 4}

func (r Reporter) sameSpeaker(other Reporter) bool { return r.ID == other.ID && r.ASN == other.ASN }

func (r Reporter) wireLen() int {
	n := tlvHeaderLen + reporterMinLen + tlvHeaderLen + subTLVLen[subTLVReason]
	if !r.Time.IsZero() {
		n += tlvHeaderLen + subTLVLen[subTLVTimestamp]
	}
	if r.EVI != 0 {
		n += tlvHeaderLen + subTLVLen[subTLVEVI]
	}
	return n
}

func appendTLVHeader(b []byte, kind byte, length int) []byte {
	return binary.BigEndian.AppendUint16(append(b, kind), uint16(length))
}

func appendReporters(b []byte, reporters []Reporter) []byte {
	subTLV := func(kind byte) []byte { return appendTLVHeader(b, kind, subTLVLen[kind]) }
	for _, r := range reporters {
		b = appendTLVHeader(b, tlvReporter, r.wireLen()-tlvHeaderLen)
		b = binary.BigEndian.AppendUint32(append(b, r.ID.AsSlice()...), r.ASN)
		b = binary.BigEndian.AppendUint16(subTLV(subTLVReason), r.Reason.Code())
		if !r.Time.IsZero() {
			b = binary.BigEndian.AppendUint64(subTLV(subTLVTimestamp), uint64(r.Time.Unix()))
		}
		if r.EVI != 0 {
			b = binary.BigEndian.AppendUint32(subTLV(subTLVEVI), r.EVI)
		}
	}
	return b
}

// cutTLV splits off the first TLV or sub-TLV. It fails if that overruns b.
func cutTLV(b []byte) (kind byte, value, rest []byte, ok bool) {
	if len(b) < tlvHeaderLen {
		return 0, nil, nil, false
	}
	end := tlvHeaderLen + int(binary.BigEndian.Uint16(b[1:]))
	if end > len(b) {
		return 0, nil, nil, false
	}
	return b[0], b[tlvHeaderLen:end], b[end:], true
}

// readReporters fills n from the TLVs of an announcement. A bad TLV costs
// only itself (SAFI 5.3, EVPN 4.11.3).
func (n *nlri) readReporters(b []byte, limit int) {
	for len(b) > 0 {
		kind, value, rest, ok := cutTLV(b)
		b = rest
		switch {
		case !ok:
			n.note("discarded a TLV that overruns the NLRI")
		case kind != tlvReporter:
			n.note(fmt.Sprintf("ignored a TLV of unknown type %d", kind))
		case len(value) < reporterMinLen:
			n.note("discarded a Reporter TLV shorter than 8 octets")
		case len(n.reporters) >= limit:
			n.note(fmt.Sprintf("discarded the Reporter TLVs beyond the limit of %d", limit))
		default:
			n.readReporter(value)
		}
	}
	if len(n.reporters) == 0 {
		n.treatAsWithdraw("no usable Reporter TLV")
	}
}

func (n *nlri) readReporter(b []byte) {
	r := Reporter{ID: netip.AddrFrom4([4]byte(b)), ASN: binary.BigEndian.Uint32(b[4:])}
	if slices.ContainsFunc(n.reporters, r.sameSpeaker) {
		n.note("ignored a duplicate Reporter TLV")
		return
	}
	var seen [len(subTLVLen)]bool
	for b = b[reporterMinLen:]; len(b) > 0; {
		kind, value, rest, ok := cutTLV(b)
		b = rest
		switch {
		case !ok:
			n.note("discarded a sub-TLV that overruns its Reporter TLV")
		case kind == 0 || int(kind) >= len(subTLVLen) || kind == subTLVEVI && !n.key.EVPN:
			// Unknown sub-TLVs are ignored silently (SAFI 5.4).
		case len(value) != subTLVLen[kind]:
			n.note(fmt.Sprintf("discarded sub-TLV %d, which has %d octets instead of %d", kind, len(value), subTLVLen[kind]))
		case seen[kind]:
			n.note(fmt.Sprintf("ignored a duplicate of sub-TLV %d", kind))
		default:
			seen[kind] = true
			r.setSubTLV(kind, value, n.key.EVPN)
		}
	}
	n.reporters = append(n.reporters, r)
}

func (r *Reporter) setSubTLV(kind byte, value []byte, inEVPN bool) {
	switch kind {
	case subTLVReason:
		r.Reason = ReasonOf(binary.BigEndian.Uint16(value), inEVPN)
	case subTLVTimestamp:
		if seconds := binary.BigEndian.Uint64(value); seconds > 0 && seconds <= lastTimestamp {
			r.Time = time.Unix(int64(seconds), 0).UTC()
		}
	case subTLVEVI:
		r.EVI = binary.BigEndian.Uint32(value)
	}
}
