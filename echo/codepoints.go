package echo

import (
	"errors"
	"fmt"
	"math"

	"github.com/lsp-ping/lsp-ping/fec"
)

// CodePoints are the type numbers of the elements that IANA has not assigned.
// Both ends must use the same. Start from [DefaultCodePoints].
type CodePoints struct {
	WildCard  uint16 // a TLV
	Scope     uint16 // a TLV
	EVI       uint16 // a sub-TLV of the Target FEC Stack
	Diagnosis uint16 // a TLV
	// ReturnPath and Lookup are TLVs. One that is zero is neither sent nor understood.
	ReturnPath, Lookup uint16
}

// DefaultCodePoints returns numbers from the experimental ranges of RFC 9041.
// A peer that does not know them refuses the EVI and the Lookup, and skips the rest.
func DefaultCodePoints() CodePoints {
	return CodePoints{WildCard: 64508, Scope: 64509, EVI: 31740, Diagnosis: 64510, ReturnPath: 64511, Lookup: 31741}
}

type namedTLV struct {
	name   string
	number uint16
	// optional means that the number may be left zero.
	optional bool
}

func (c CodePoints) tlvs() []namedTLV {
	return []namedTLV{
		{name: "Wild Card", number: c.WildCard},
		{name: "Validation Scope", number: c.Scope},
		{name: "Diagnosis", number: c.Diagnosis},
		{name: "Return Path", number: c.ReturnPath, optional: true},
		{name: "Lookup", number: c.Lookup, optional: true},
	}
}

// Validate reports a number that is zero, used twice, or taken by a standard element.
func (c CodePoints) Validate() error {
	tlvs := c.tlvs()
	for i, t := range tlvs {
		if t.number == 0 && t.optional {
			continue
		}
		if t.number == 0 {
			return fmt.Errorf("the %s TLV cannot have type 0, which is reserved", t.name)
		}
		if name, taken := standardTLVs[t.number]; taken {
			return fmt.Errorf("the %s TLV cannot have type %d: that is the %s TLV", t.name, t.number, name)
		}
		for _, earlier := range tlvs[:i] {
			if earlier.number == t.number {
				return fmt.Errorf("the %s and %s TLVs both have type %d", earlier.name, t.name, t.number)
			}
		}
	}
	switch t := fec.Type(c.EVI); {
	case t == 0:
		return errors.New("the EVI sub-TLV cannot have type 0, which is reserved")
	case t.Known():
		return fmt.Errorf("the EVI sub-TLV cannot have type %d: that is the %s FEC", c.EVI, t)
	}
	return nil
}

// TLVName names a top-level TLV type, such as "Pad". It returns "" for a type
// that this package does not decode.
func (c CodePoints) TLVName(tlvType uint16) string {
	for _, t := range c.tlvs() {
		if t.number == tlvType && t.number != 0 {
			return t.name
		}
	}
	return standardTLVs[tlvType]
}

func (c CodePoints) fecType(number uint16) fec.Type {
	if number == c.EVI {
		return fec.TypeEVI
	}
	return fec.Type(number)
}

const errFECType invalid = "a FEC type exceeds 16 bits"

func (c CodePoints) fecNumber(t fec.Type) (uint16, error) {
	switch {
	case t == fec.TypeEVI:
		return c.EVI, nil
	case t > math.MaxUint16:
		return 0, errFECType
	}
	return uint16(t), nil
}
