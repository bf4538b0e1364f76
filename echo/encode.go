package echo

import (
	"math"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
)

const (
	errTooLong    invalid = "the message does not fit a UDP datagram"
	errNegative   invalid = "the pad size, diagnosis room or jitter is negative"
	errOverLimits invalid = "too many FECs, labels, downstream mappings or TLVs"
)

// Append appends m to b. It does not change m, and does not allocate if b has
// room. On an error it returns b as it was.
func (c CodePoints) Append(b []byte, m *Message) ([]byte, error) {
	if err := m.check(); err != nil {
		return b, err
	}
	out := appendHeader(b, &m.Header)
	if m.Egress.IsValid() { // RFC 9655 §3: before the FECs
		out = appendAddrTLV(out, TLVEgress, m.Egress)
	}
	out, err := c.appendFECStack(out, m.FECs)
	for i := 0; err == nil && i < len(m.Downstreams); i++ {
		out, err = c.appendDownstream(out, &m.Downstreams[i])
	}
	if err == nil {
		out, err = m.Interface.append(out)
	}
	if err == nil {
		out, err = c.appendExtensions(m.appendOptions(out), m)
	}
	if err != nil {
		return b, err
	}
	out = m.Pad.append(appendTLVs(out, m.Unknown))
	if len(out)-len(b) > MaxMessageLen {
		return b, errTooLong
	}
	return out, nil
}

func (m *Message) check() error {
	switch {
	case m.Pad.Size < 0, m.DiagnosisRoom < 0, m.Jitter < 0:
		return errNegative
	case m.Pad.Size > MaxMessageLen, m.Type == Request && m.DiagnosisRoom > MaxMessageLen:
		return errTooLong
	case len(m.FECs) > MaxFECs, len(m.Downstreams) > m.maxDownstreams(),
		len(m.Errored) > MaxTLVs, len(m.Unknown) > MaxTLVs:
		return errOverLimits
	case m.ReturnPath.VNI > evpn.MaxVNI:
		return errVNIRange
	}
	return nil
}

func (m *Message) maxDownstreams() int {
	if m.Type == Request {
		return 1
	}
	return MaxDownstreams
}

// appendOptions appends the standard TLVs that cannot fail.
func (m *Message) appendOptions(b []byte) []byte {
	var start int
	if m.Vendor != 0 {
		b = appendWordTLV(b, TLVVendor, m.Vendor)
	}
	if len(m.Errored) > 0 {
		b, start = beginTLV(b, TLVErrored)
		b = endTLV(appendTLVs(b, m.Errored), start)
	}
	if m.HasReplyTOS {
		b = appendWordTLV(b, TLVReplyTOS, uint32(m.ReplyTOS)<<24)
	}
	if m.Responder.Address.IsValid() {
		b, start = beginTLV(b, TLVResponder)
		b = endTLV(appendAddrTLV(b, m.Responder.subType(), m.Responder.Address), start)
	}
	if m.Jitter >= time.Millisecond {
		b = appendWordTLV(b, TLVJitter, uint32(min(m.Jitter.Milliseconds(), math.MaxUint32)))
	}
	return b
}

func (c CodePoints) appendExtensions(b []byte, m *Message) ([]byte, error) {
	b, err := c.appendWildCards(b, m.FECs)
	if err != nil {
		return b, err
	}
	if m.Scope != ScopeBoth {
		b = appendWordTLV(b, c.Scope, uint32(m.Scope)<<24)
	}
	if m.ReturnPath.Present && c.ReturnPath != 0 {
		b = m.ReturnPath.append(b, c.ReturnPath)
	}
	if m.Lookup.Present && c.Lookup != 0 {
		b = m.Lookup.append(b, c.Lookup)
	}
	var start int
	switch {
	case m.HasDiagnosis():
		b, start = beginTLV(b, c.Diagnosis)
		b = endTLV(c.appendDiagnosis(b, &m.Diagnosis, m.DiagnosisRoom), start)
	case m.Type == Request && m.DiagnosisRoom > 0:
		b, start = beginTLV(b, c.Diagnosis)
		b = endTLV(appendZeros(b, m.DiagnosisRoom), start)
	}
	return b, nil
}

func (p *Pad) append(b []byte) []byte {
	if p.Size == 0 {
		return b
	}
	b, start := beginTLV(b, TLVPad)
	fill := p.Fill[:min(len(p.Fill), p.Size-1)]
	b = append(append(b, byte(p.Action)), fill...)
	b = endTLV(appendZeros(b, p.Size-1-len(fill)), start)
	if p.Unaligned {
		return b[:start+p.Size]
	}
	return b
}
