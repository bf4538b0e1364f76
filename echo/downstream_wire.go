package echo

import (
	"encoding/binary"
	"math"
	"slices"
)

// The sub-TLVs of a DDMAP.
const (
	subMultipath = 1
	subLabels    = 2
	subFECChange = 3
)

const (
	errTooManyDownstreams malformed = "more than one downstream mapping in a request, or 64 in a reply"
	errDownstreamLength   malformed = "the lengths inside a downstream mapping do not add up"
	errFECChange          malformed = "a FEC stack change has an unknown operation or address type, or a push has no FEC"
	errChangeValue        invalid   = "a FEC stack change has an unknown operation, no FEC to push, or a FEC over 255 octets"
)

func (c CodePoints) decodeDownstream(m *Message, t TLV) error {
	if len(m.Downstreams) == m.maxDownstreams() {
		return errTooManyDownstreams
	}
	d := m.AddDownstream()
	d.Legacy = t.Type == TLVDSMAP
	if err := c.decodeMapping(d, t.Value); err != nil {
		m.Downstreams = m.Downstreams[:len(m.Downstreams)-1]
		return err
	}
	for _, sub := range d.Unknown {
		if mandatory(sub.Type) {
			m.refuse(t)
			break
		}
	}
	return nil
}

func (c CodePoints) decodeMapping(d *Downstream, b []byte) error {
	if len(b) < 4 {
		return errDownstreamLength
	}
	d.MTU, d.Flags = binary.BigEndian.Uint16(b), DownstreamFlags(b[3])
	l, b, err := cutLink(b[2], b[4:])
	if err != nil {
		return err
	}
	d.Address, d.Interface, d.Index = l.address, l.iface, l.index
	if len(b) < 4 {
		return errDownstreamLength
	}
	// Both forms go on with two octets and a length.
	end := 4 + int(binary.BigEndian.Uint16(b[2:]))
	if end > len(b) {
		return errDownstreamLength
	}
	if d.Legacy {
		d.DepthLimit = b[1]
		if err := d.decodeMultipath(b[0], b[4:end]); err != nil {
			return err
		}
		d.HasMultipath = d.Multipath.Type != MultipathNone
		return d.decodeLabels(b[end:])
	}
	if len(b) > aligned(end) {
		return errDownstreamLength
	}
	d.ReturnCode, d.ReturnSubcode = ReturnCode(b[0]), b[1]
	for b = b[4:end]; err == nil && len(b) > 0; {
		var sub TLV
		if sub, b, err = cutTLV(b); err == nil {
			err = c.decodeMappingSub(d, sub)
		}
	}
	return err
}

func (c CodePoints) decodeMappingSub(d *Downstream, sub TLV) error {
	switch b := sub.Value; sub.Type {
	case subLabels:
		if len(d.Labels) > 0 {
			return errRepeated
		}
		return d.decodeLabels(b)
	case subMultipath:
		if d.HasMultipath {
			return errRepeated
		}
		if len(b) < 4 || 4+int(binary.BigEndian.Uint16(b[1:])) > len(b) {
			return errDownstreamLength
		}
		d.HasMultipath = true
		return d.decodeMultipath(b[0], b[4:][:binary.BigEndian.Uint16(b[1:])])
	case subFECChange:
		if len(d.Changes) == MaxFECs {
			return errTooManyFECs
		}
		var change *FECChange
		d.Changes, change = extend(d.Changes)
		return c.decodeChange(change, b)
	}
	if len(d.Unknown) == MaxTLVs {
		return errTooManyTLVs
	}
	d.Unknown = append(d.Unknown, sub)
	return nil
}

func (d *Downstream) decodeMultipath(multipathType byte, data []byte) error {
	if MultipathType(multipathType) == MultipathNone {
		return nil
	}
	d.Multipath = Multipath{Type: MultipathType(multipathType), Data: data}
	d.Multipath.IPv6 = d.Multipath.holdsAddresses() && isIPv6Set(data, d.Address)
	return d.Multipath.check()
}

func (d *Downstream) decodeLabels(b []byte) error {
	if err := checkLabelList(b); err != nil {
		return err
	}
	for ; len(b) > 0; b = b[labelLen:] {
		// The protocol stands where a label stack entry has its TTL.
		e := labelEntryFrom(b)
		d.Labels = append(d.Labels, DownstreamLabel{Label: e.Label, TC: e.TC, Protocol: LabelProtocol(e.TTL)})
	}
	return nil
}

// peerLens gives the size of a FEC change's peer address for each address type.
var peerLens = [...]int{0, ipv4Len, ipv6Len}

func (c CodePoints) decodeChange(change *FECChange, b []byte) error {
	if len(b) < 4 {
		return errDownstreamLength
	}
	if int(b[1]) >= len(peerLens) {
		return errFECChange
	}
	peerEnd, fecLen := 4+peerLens[b[1]], int(b[2])
	if len(b) < peerEnd+fecLen {
		return errDownstreamLength
	}
	*change = FECChange{Operation: FECOperation(b[0]), Peer: addrFrom(b[4:peerEnd])}
	if fecLen > 0 {
		if _, err := c.cutFEC(b[peerEnd:], &change.FEC); err != nil {
			return err
		}
	}
	if !change.sound() {
		return errFECChange
	}
	return nil
}

func (change *FECChange) sound() bool {
	return change.Operation == FECPop || change.Operation == FECPush && change.FEC.Type != 0
}

func (c CodePoints) appendDownstream(b []byte, d *Downstream) ([]byte, error) {
	if len(d.Labels) > MaxLabels || len(d.Changes) > MaxFECs || len(d.Unknown) > MaxTLVs {
		return b, errOverLimits
	}
	l := link{d.Address, d.Interface, d.Index}
	addressType, err := l.addressType()
	if err != nil {
		return b, err
	}
	tlvType := TLVDDMAP
	if d.Legacy {
		tlvType = TLVDSMAP
	}
	b, start := beginTLV(b, tlvType)
	b = l.append(append(binary.BigEndian.AppendUint16(b, d.MTU), addressType, byte(d.Flags)))
	if d.Legacy {
		b = append(b, byte(d.Multipath.Type), d.DepthLimit)
		b = binary.BigEndian.AppendUint16(b, uint16(len(d.Multipath.Data)))
		b, err = d.appendLabels(append(b, d.Multipath.Data...))
	} else {
		// The two codes and the length of the sub-TLVs are laid out like a TLV header.
		var subs int
		b, subs = beginTLV(b, uint16(d.ReturnCode)<<8|uint16(d.ReturnSubcode))
		b, err = c.appendMappingSubs(b, d)
		b = endTLV(b, subs)
	}
	return endTLV(b, start), err
}

func (c CodePoints) appendMappingSubs(b []byte, d *Downstream) (_ []byte, err error) {
	var start int
	if len(d.Labels) > 0 {
		b, start = beginTLV(b, subLabels)
		b, err = d.appendLabels(b)
		b = endTLV(b, start)
	}
	if d.HasMultipath || d.Multipath.Type != MultipathNone {
		b, start = beginTLV(b, subMultipath)
		b = binary.BigEndian.AppendUint16(append(b, byte(d.Multipath.Type)), uint16(len(d.Multipath.Data)))
		b = endTLV(append(append(b, 0), d.Multipath.Data...), start)
	}
	for i := 0; err == nil && i < len(d.Changes); i++ {
		b, err = c.appendChange(b, &d.Changes[i])
	}
	return appendTLVs(b, d.Unknown), err
}

func (d *Downstream) appendLabels(b []byte) (_ []byte, err error) {
	for i := 0; err == nil && i < len(d.Labels); i++ {
		l := d.Labels[i]
		b, err = LabelEntry{Label: l.Label, TC: l.TC, Bottom: i == len(d.Labels)-1, TTL: uint8(l.Protocol)}.append(b)
	}
	return b, err
}

func (c CodePoints) appendChange(b []byte, change *FECChange) (_ []byte, err error) {
	b, start := beginTLV(b, subFECChange)
	addressType := slices.Index(peerLens[:], addrLen(change.Peer))
	b = appendAddr(append(b, byte(change.Operation), byte(addressType), 0, 0), change.Peer)
	fecStart := len(b)
	if change.FEC.Type != 0 {
		b, err = c.appendFEC(b, &change.FEC)
	}
	if !change.sound() || len(b)-fecStart > math.MaxUint8 {
		err = errChangeValue
	}
	b[start+2] = byte(len(b) - fecStart)
	return endTLV(b, start), err
}
