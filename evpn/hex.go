package evpn

import (
	"strconv"
	"strings"
)

const hexDigits = "0123456789abcdef"

// appendOctets writes octets as colon-separated pairs of digits.
func appendOctets(b, octets []byte) []byte {
	for i, o := range octets {
		if i > 0 {
			b = append(b, ':')
		}
		b = append(b, hexDigits[o>>4], hexDigits[o&0xf])
	}
	return b
}

// parseOctets fills dst from equal groups of hexadecimal digits, or from one
// bare run. Groups may leave out leading zeros; a bare run may not, since a
// lost digit would go unnoticed.
func parseOctets(dst []byte, s string) bool {
	s = strings.ToLower(strings.TrimSpace(s))
	var groups []string
	if i := strings.IndexAny(s, ":-. "); i >= 0 {
		groups = strings.Split(s, s[i:i+1])
	} else {
		s = strings.TrimPrefix(s, "0x")
		if len(s) != 2*len(dst) {
			return false
		}
		for ; s != ""; s = s[2:] {
			groups = append(groups, s[:2])
		}
	}
	width := len(dst) / len(groups)
	if width*len(groups) != len(dst) || width > 3 {
		return false
	}
	for i, group := range groups {
		n, err := strconv.ParseUint(group, 16, 8*width)
		// Two short groups would be an RD, not half a MAC each.
		if err != nil || len(group) > 2*width || width == 3 && len(group) < 6 {
			return false
		}
		for j := width - 1; j >= 0; j-- {
			dst[i*width+j] = byte(n)
			n >>= 8
		}
	}
	return true
}

// unmarshal stores what parse makes of text, leaving dst alone on an error.
func unmarshal[T any](dst *T, text []byte, parse func(string) (T, error)) error {
	v, err := parse(string(text))
	if err == nil {
		*dst = v
	}
	return err
}
