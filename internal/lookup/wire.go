package lookup

import (
	"bytes"
	"encoding"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// maxText bounds a text field, so that any row fits a page.
const maxText = 200

var (
	errLength = errors.New("a length does not fit")
	errRange  = errors.New("a number is out of range")
)

// A field moves one member of a row to and from the wire.
type field struct {
	// value is nil if the field is to be left out.
	value []byte
	set   func([]byte) error
}

// appendRow appends a row: its length in two octets and then, for each field
// that has a value, its number in one octet, the length in two, and the value.
func appendRow(b []byte, fields []field) []byte {
	var row []byte
	for i, f := range fields {
		if f.value != nil {
			row = appendCounted(append(row, byte(i+1)), f.value)
		}
	}
	return appendCounted(b, row)
}

func appendCounted(b, value []byte) []byte {
	return append(binary.BigEndian.AppendUint16(b, uint16(len(value))), value...)
}

func cutCounted(b []byte) (value, rest []byte, err error) {
	if len(b) < 2 || len(b) < 2+int(binary.BigEndian.Uint16(b)) {
		return nil, nil, errLength
	}
	end := 2 + int(binary.BigEndian.Uint16(b))
	return b[2:end], b[end:], nil
}

// parseRows reads the rows of a page.
func parseRows[R any](b []byte, fieldsOf func(*R) []field) ([]R, error) {
	var rows []R
	for len(b) > 0 {
		value, rest, err := cutCounted(b)
		if err != nil {
			return nil, err
		}
		var row R
		if err := parseFields(value, fieldsOf(&row)); err != nil {
			return nil, err
		}
		rows = append(rows, row)
		b = rest
	}
	return rows, nil
}

// parseFields skips the fields of later versions.
func parseFields(b []byte, fields []field) error {
	for len(b) > 0 {
		n := int(b[0])
		value, rest, err := cutCounted(b[1:])
		if err == nil && n >= 1 && n <= len(fields) {
			err = fields[n-1].set(value)
		}
		if err != nil {
			return fmt.Errorf("field %d: %w", n, err)
		}
		b = rest
	}
	return nil
}

func nilIfZeros(b []byte) []byte {
	if len(bytes.TrimLeft(b, "\x00")) == 0 {
		return nil
	}
	return b
}

// octets is for an array of fixed size.
func octets(array []byte) field {
	return field{nilIfZeros(array), func(b []byte) error {
		if len(b) != len(array) {
			return errLength
		}
		copy(array, b)
		return nil
	}}
}

// number is sent without leading zeros.
func number[N ~uint16 | ~uint32 | ~uint64](n *N) field {
	value := bytes.TrimLeft(binary.BigEndian.AppendUint64(nil, uint64(*n)), "\x00")
	return field{nilIfZeros(value), func(b []byte) error {
		var word [8]byte
		if len(b) > len(word) {
			return errLength
		}
		copy(word[len(word)-len(b):], b)
		wide := binary.BigEndian.Uint64(word[:])
		if uint64(N(wide)) != wide {
			return errRange
		}
		*n = N(wide)
		return nil
	}}
}

func flag(on *bool) field {
	f := field{set: func(b []byte) error {
		*on = nilIfZeros(b) != nil
		return nil
	}}
	if *on {
		f.value = []byte{1}
	}
	return f
}

func text[S ~string](s *S) field {
	return field{nilIfZeros([]byte((*s)[:min(len(*s), maxText)])), func(b []byte) error {
		*s = S(strings.ToValidUTF8(string(b), "?"))
		return nil
	}}
}

// marshaled is for an address or a prefix, which netip writes as its address and one octet of length.
func marshaled(v interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
	IsValid() bool
}) field {
	f := field{set: func(b []byte) error {
		const longestPrefix = 17
		if len(b) > longestPrefix || v.UnmarshalBinary(b) != nil || !v.IsValid() || hasZone(v) {
			return errLength
		}
		return nil
	}}
	if v.IsValid() {
		f.value, _ = v.MarshalBinary() // netip's never fails
	}
	return f
}

func hasZone(v encoding.BinaryMarshaler) bool {
	address, ok := v.(interface{ Zone() string })
	return ok && address.Zone() != ""
}

func targets(list *[]evpn.RouteTarget) field {
	f := field{set: func(b []byte) error {
		const size = len(evpn.RouteTarget{})
		if len(b)%size != 0 {
			return errLength
		}
		for target := range slices.Chunk(b, size) {
			*list = append(*list, evpn.RouteTarget(target))
		}
		return nil
	}}
	for _, target := range *list {
		f.value = append(f.value, target[:]...)
	}
	return f
}

// optional tells an absent value from a zero one, which it sends as an empty field.
func optional[T any](pointer **T, plain func(*T) field) field {
	f := field{set: func(b []byte) error {
		*pointer = new(T)
		if len(b) == 0 {
			return nil
		}
		return plain(*pointer).set(b)
	}}
	if *pointer != nil {
		f.value = append([]byte{}, plain(*pointer).value...)
	}
	return f
}
