package render

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
)

// JSON writes v as one indented object. Characters that a terminal would act
// on are escaped, those that JSON allows in strings too.
func (p *Printer) JSON(v any) {
	p.jsonValue(v, "")
	p.Printf("\n")
}

func (p *Printer) jsonValue(v any, indent string) { p.write(p.encodeJSON(v, indent)) }

func (p *Printer) encodeJSON(v any, indent string) []byte {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent(indent, "  ")
	p.err = cmp.Or(p.err, encoder.Encode(v))
	return escapeInvisible(strings.TrimSuffix(encoded.String(), "\n"))
}

func escapeInvisible(encoded string) []byte {
	escaped := bytes.NewBuffer(make([]byte, 0, len(encoded)))
	for _, r := range encoded {
		if r == '\n' || unicode.IsGraphic(r) {
			escaped.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(escaped, `\u%04x`, unit)
		}
	}
	return escaped.Bytes()
}
