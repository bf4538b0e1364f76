package echo

import (
	"encoding/binary"
	"slices"

	"github.com/lsp-ping/lsp-ping/fec"
)

const (
	wildCardLen = 8

	errTooManyFECs     malformed = "more than 16 FECs"
	errWildCardLength  malformed = "the Wild Card TLV is not 8 octets long"
	errWildCardTwice   malformed = "two Wild Card TLVs name the same FEC type"
	errWildCardsDiffer invalid   = "FECs of one type have different wildcards"
)

func (c CodePoints) decodeFECStack(m *Message, stack TLV) error {
	known, refused := false, len(m.NotUnderstood)
	for b := stack.Value; len(b) > 0; {
		var f *fec.FEC
		m.FECs, f = extend(m.FECs)
		rest, err := c.cutFEC(b, f)
		if err == nil && len(m.FECs) > MaxFECs {
			err = errTooManyFECs
		}
		if err != nil {
			m.FECs = m.FECs[:0]
			return err
		}
		known = known || f.Type.Known()
		if !f.Type.Known() && mandatory(uint16(f.Type)) {
			// Bare, its type would be taken for a top-level one.
			m.refuse(TLV{Type: TLVTargetFECStack, Value: b[:len(b)-len(rest)]})
		}
		b = rest
	}
	// Skipping every FEC would leave a success with nothing validated.
	if !known && len(m.NotUnderstood) == refused {
		m.refuse(stack)
	}
	return nil
}

// cutFEC decodes the FEC sub-TLV at the start of b into f.
func (c CodePoints) cutFEC(b []byte, f *fec.FEC) (rest []byte, err error) {
	t, rest, err := cutTLV(b)
	if err != nil {
		return nil, err
	}
	return rest, f.Decode(c.fecType(t.Type), t.Value)
}

func (c CodePoints) appendFEC(b []byte, f *fec.FEC) ([]byte, error) {
	number, err := c.fecNumber(f.Type)
	if err != nil {
		return b, err
	}
	b, start := beginTLV(b, number)
	b, err = f.AppendValue(b)
	return endTLV(b, start), err
}

func (c CodePoints) appendFECStack(b []byte, fecs []fec.FEC) ([]byte, error) {
	if len(fecs) == 0 {
		return b, nil
	}
	b, start := beginTLV(b, TLVTargetFECStack)
	for i := range fecs {
		var err error
		if b, err = c.appendFEC(b, &fecs[i]); err != nil {
			return b, err
		}
	}
	return endTLV(b, start), nil
}

// applyWildCards moves the Wild Card TLVs from m.Unknown into m.FECs. Those that
// apply to no FEC stay, and so survive a round trip.
func (c CodePoints) applyWildCards(m *Message) error {
	var first error
	kept := m.Unknown[:0]
	for _, t := range m.Unknown {
		if t.Type == c.WildCard {
			applied, err := c.applyWildCard(m, t)
			if applied {
				continue
			}
			if first == nil {
				first = err
			}
		}
		kept = append(kept, t)
	}
	m.Unknown = kept
	return first
}

func (c CodePoints) applyWildCard(m *Message, t TLV) (applied bool, err error) {
	if len(t.Value) != wildCardLen {
		return false, errWildCardLength
	}
	fecType := c.fecType(binary.BigEndian.Uint16(t.Value))
	wild, unnamed := fec.FieldsFromBitmap(fecType, binary.BigEndian.Uint32(t.Value[4:]))
	understood := unnamed == nil
	for i := 0; wild != 0 && i < len(m.FECs); i++ {
		f := &m.FECs[i]
		if f.Type != fecType {
			continue
		}
		if f.Wild != 0 {
			return false, errWildCardTwice
		}
		f.Wild, applied = wild, true
		understood = understood && f.Indexable()
	}
	if !understood {
		m.refuse(t)
	}
	return applied, nil
}

func (c CodePoints) appendWildCards(b []byte, fecs []fec.FEC) ([]byte, error) {
	var (
		types   [MaxFECs]fec.Type
		bitmaps [MaxFECs]uint32
	)
	for i := range fecs {
		types[i] = fecs[i].Type
		bitmaps[i] = fecs[i].Wild.Bitmap(types[i])
		switch earlier := slices.Index(types[:i], types[i]); {
		case earlier >= 0 && bitmaps[earlier] != bitmaps[i]:
			return b, errWildCardsDiffer
		case earlier < 0 && bitmaps[i] != 0:
			var start int
			b, start = beginTLV(b, c.WildCard)
			// Only types with an assigned number have fields.
			b = binary.BigEndian.AppendUint32(b, uint32(types[i])<<16)
			b = endTLV(binary.BigEndian.AppendUint32(b, bitmaps[i]), start)
		}
	}
	return b, nil
}
