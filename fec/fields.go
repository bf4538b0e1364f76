package fec

import "strings"

// Fields is a set of FEC fields, named independently of the FEC's type.
type Fields uint16

// The fields that can be wild.
const (
	FieldRD Fields = 1 << iota
	FieldTag
	FieldESI
	FieldMAC
	FieldIP // host, originator or RSVP endpoint
	FieldPrefix
	FieldPrefixLen
	FieldGateway
	FieldProtocol
	FieldTunnelID
	FieldExtendedTunnelID
	FieldSender
	FieldLSPID
)

var fieldNames = [...]string{
	"rd", "tag", "esi", "mac", "ip", "prefix", "prefix-length", "gateway",
	"protocol", "tunnel-id", "extended-tunnel-id", "sender", "lsp-id",
}

// wireOrder lists the fields that have a bit in the Wild Card TLV, from the most significant.
var wireOrder = [layoutEVI + 1][]Fields{
	layoutPrefix:     {FieldPrefix, FieldPrefixLen},
	layoutVPN:        {FieldRD, FieldPrefix, FieldPrefixLen},
	layoutSR:         {FieldPrefix, FieldPrefixLen, FieldProtocol},
	layoutRSVP:       {FieldIP, FieldTunnelID, FieldExtendedTunnelID, FieldSender, FieldLSPID},
	layoutMAC:        {FieldRD, FieldTag, FieldESI, FieldMAC, FieldIP},
	layoutMulticast:  {FieldRD, FieldTag, FieldIP},
	layoutAD:         {FieldRD, FieldTag, FieldESI},
	layoutEVPNPrefix: {FieldRD, FieldTag, FieldESI, FieldPrefixLen, FieldPrefix, FieldGateway},
}

const topBit uint32 = 1 << 31

// Has reports whether s holds every field of other.
func (s Fields) Has(other Fields) bool { return s&other == other }

// Names lists the fields of s, such as "rd" and "prefix-length".
func (s Fields) Names() []string {
	var names []string
	for i, name := range fieldNames {
		if s.Has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

// String joins the names with commas.
func (s Fields) String() string { return strings.Join(s.Names(), ",") }

// Fields returns the fields of t that can be wild.
func (t Type) Fields() Fields {
	var all Fields
	for _, field := range wireOrder[t.info().layout] {
		all |= field
	}
	return all
}

// Bitmap returns s as the bitmap of a Wild Card TLV for type t. Fields that t
// lacks are left out.
func (s Fields) Bitmap(t Type) uint32 {
	var bitmap uint32
	for i, field := range wireOrder[t.info().layout] {
		if s.Has(field) {
			bitmap |= topBit >> i
		}
	}
	return bitmap
}

// FieldsFromBitmap reads the bitmap of a Wild Card TLV for type t. It returns
// [ErrNoSuchField] if a bit names no field.
func FieldsFromBitmap(t Type, bitmap uint32) (Fields, error) {
	order := wireOrder[t.info().layout]
	if bitmap<<len(order) != 0 {
		return 0, ErrNoSuchField
	}
	var s Fields
	for i, field := range order {
		if bitmap&(topBit>>i) != 0 {
			s |= field
		}
	}
	return s, nil
}
