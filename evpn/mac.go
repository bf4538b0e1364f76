package evpn

import "fmt"

// MAC is a 48-bit Ethernet address.
type MAC [6]byte

// ParseMAC reads a MAC in any letter case, as 02:00:00:00:aa:01, with hyphens,
// as 0200.0000.aa01 or 0200-0000-aa01, or bare. Groups may lack leading zeros.
func ParseMAC(s string) (MAC, error) {
	var m MAC
	if !parseOctets(m[:], s) {
		return MAC{}, fmt.Errorf("%.64q is not a MAC address: want six octets, such as 02:00:00:00:aa:01 or 0200.0000.aa01", s)
	}
	return m, nil
}

// IsZero reports whether m is 00:00:00:00:00:00.
func (m MAC) IsZero() bool { return m == MAC{} }

func (m MAC) String() string { return string(appendOctets(nil, m[:])) }

// AppendText appends the form that String returns. It never fails.
func (m MAC) AppendText(b []byte) ([]byte, error) { return appendOctets(b, m[:]), nil }

// MarshalText returns the form that String returns.
func (m MAC) MarshalText() ([]byte, error) { return m.AppendText(nil) }

// UnmarshalText reads what ParseMAC reads.
func (m *MAC) UnmarshalText(text []byte) error { return unmarshal(m, text, ParseMAC) }
