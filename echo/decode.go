package echo

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"
)

const (
	errNoFEC       malformed = "the request has no FEC"
	errRepeated    malformed = "a TLV that may occur once is repeated"
	errTooManyTLVs malformed = "more than 64 unknown or errored TLVs"
	errWordLength  malformed = "a Vendor, Reply TOS, Echo Jitter or Validation Scope TLV is not 4 octets long"
	errEgress      malformed = "the Egress TLV is neither 4 nor 16 octets long"
	errEmptyPad    malformed = "the Pad TLV has no action"
	errResponder   malformed = "the P2MP responder's address has the wrong length"
)

// errUnknown marks a sound TLV that this package cannot interpret.
var errUnknown = errors.New("unknown TLV")

// Decode overwrites m with the message in b, the payload of a UDP datagram. It
// does not allocate once m has held a message of the same shape.
//
// The error is [ErrShort], or it matches [ErrMalformed] and m.Header is good
// all the same. Only a request fails for its TLVs: in any other message they
// are decoded as far as they go, and [Message.Flaw] tells of the rest.
func (c CodePoints) Decode(b []byte, m *Message) error {
	m.Reset()
	var err error
	if m.Header, err = DecodeHeader(b); err != nil {
		return err
	}
	d := decoder{codes: c}
	for rest := b[HeaderLen:]; len(rest) > 0; {
		var t TLV
		size := len(rest)
		if t, rest, err = cutTLV(rest); err == nil {
			err = d.take(m, t, (size-len(rest))%4 != 0)
		}
		if err = m.tolerate(err); err != nil {
			return err
		}
	}
	if err := m.tolerate(c.applyWildCards(m)); err != nil {
		return err
	}
	if m.Type == Request && len(m.FECs) == 0 {
		return errNoFEC
	}
	return nil
}

// tolerate returns err for a request, and only notes it for any other message.
func (m *Message) tolerate(err error) error {
	if m.Type == Request {
		return err
	}
	if m.Flaw == nil {
		m.Flaw = err
	}
	return nil
}

// refuse notes that the request cannot be served because of t.
func (m *Message) refuse(t TLV) {
	if m.Type == Request && len(m.NotUnderstood) < MaxTLVs {
		m.NotUnderstood = append(m.NotUnderstood, t)
	}
}

// A decoder remembers which of the TLVs that may occur once it has seen.
type decoder struct {
	codes CodePoints
	seen  [16]uint16 // more than there are such types
	count int
}

// take decodes t into its field, or else keeps it under Unknown.
func (d *decoder) take(m *Message, t TLV, unaligned bool) error {
	var err error
	switch t.Type {
	case d.codes.WildCard:
		// It waits under Unknown for applyWildCards, as it may precede the FECs.
	case TLVPad:
		if err = m.Pad.decode(t.Value, unaligned); err == nil {
			return nil
		}
	default:
		if err = d.decodeOnce(m, t); err == nil {
			return nil
		}
	}
	if len(m.Unknown) == MaxTLVs {
		return errTooManyTLVs
	}
	m.Unknown = append(m.Unknown, t)
	if !errors.Is(err, errUnknown) {
		return err
	}
	if mandatory(t.Type) {
		m.refuse(t)
	}
	return nil
}

func (d *decoder) decodeOnce(m *Message, t TLV) error {
	if t.Type == TLVDDMAP || t.Type == TLVDSMAP {
		return d.codes.decodeDownstream(m, t)
	}
	if slices.Contains(d.seen[:d.count], t.Type) {
		return errRepeated
	}
	err := d.codes.decodeTLV(m, t)
	if err == nil {
		d.seen[d.count] = t.Type
		d.count++
	}
	return err
}

// decodeTLV leaves m as it was if it fails.
func (c CodePoints) decodeTLV(m *Message, t TLV) error {
	switch t.Type {
	case 0: // reserved, and the number of an extension that is not in use
		return errUnknown
	case TLVTargetFECStack:
		return c.decodeFECStack(m, t)
	case TLVVendor, TLVReplyTOS, TLVJitter, c.Scope:
		return m.decodeWord(t)
	case TLVInterfaceStack:
		return m.Interface.decode(t.Value)
	case TLVErrored:
		return m.decodeErrored(t.Value)
	case TLVResponder:
		return m.Responder.decode(t.Value)
	case TLVEgress:
		if m.Egress = addrFrom(t.Value); !m.Egress.IsValid() {
			return errEgress
		}
		return nil
	case c.Diagnosis:
		if m.Type != Request {
			if err := c.decodeDiagnosis(&m.Diagnosis, t.Value); err != nil {
				m.Diagnosis.Reset()
				return err
			}
			m.DiagnosisRoom = aligned(len(t.Value))
			return nil
		}
		m.DiagnosisRoom = len(t.Value)
		return nil
	case c.ReturnPath:
		return m.ReturnPath.decode(t.Value)
	case c.Lookup:
		return m.Lookup.decode(t.Value)
	}
	return errUnknown
}

func (m *Message) decodeWord(t TLV) error {
	if len(t.Value) != 4 {
		return errWordLength
	}
	switch t.Type {
	case TLVVendor:
		m.Vendor = binary.BigEndian.Uint32(t.Value)
	case TLVReplyTOS:
		m.ReplyTOS, m.HasReplyTOS = t.Value[0], true
	case TLVJitter:
		m.Jitter = time.Duration(binary.BigEndian.Uint32(t.Value)) * time.Millisecond
	default:
		if scope := Scope(t.Value[0]); scope <= ScopeData {
			m.Scope = scope
		}
	}
	return nil
}

func (m *Message) decodeErrored(b []byte) error {
	for len(b) > 0 {
		t, rest, err := cutTLV(b)
		if err == nil && len(m.Errored) == MaxTLVs {
			err = errTooManyTLVs
		}
		if err != nil {
			m.Errored = m.Errored[:0]
			return err
		}
		m.Errored, b = append(m.Errored, t), rest
	}
	return nil
}

// decode keeps the last of several Pads, unless an earlier one is to be copied.
func (p *Pad) decode(b []byte, unaligned bool) error {
	if len(b) == 0 {
		return errEmptyPad
	}
	if p.Action != PadCopy {
		*p = Pad{Size: len(b), Action: PadAction(b[0]), Fill: b[1:], Unaligned: unaligned}
	}
	return nil
}

// The sub-TLVs of the P2MP Responder Identifier. Each IPv6 form follows its IPv4 one.
const (
	responderEgressIPv4 = 1
	responderNodeIPv4   = 3
	responderNodeIPv6   = 4
)

func (r *Responder) decode(b []byte) error {
	if len(b) == 0 {
		return nil
	}
	t, _, err := cutTLV(b)
	if err != nil {
		return err
	}
	if t.Type < responderEgressIPv4 || t.Type > responderNodeIPv6 {
		return errUnknown
	}
	decoded := Responder{Address: addrFrom(t.Value), Node: t.Type >= responderNodeIPv4}
	if !decoded.Address.IsValid() || decoded.subType() != t.Type {
		return errResponder
	}
	*r = decoded
	return nil
}

func (r *Responder) subType() uint16 {
	subType := uint16(responderEgressIPv4)
	if r.Node {
		subType = responderNodeIPv4
	}
	if r.Address.Is6() {
		subType++
	}
	return subType
}
