package evpn

import (
	"fmt"
	"strings"
)

// ESI is an Ethernet segment identifier (RFC 7432 section 5). Zero marks a
// single-homed site.
type ESI [10]byte

// ParseESI reads ten octets with or without separators, or "0".
func ParseESI(s string) (ESI, error) {
	var e ESI
	if strings.TrimSpace(s) != "0" && !parseOctets(e[:], s) {
		return ESI{}, fmt.Errorf("%.64q is not an ESI: want ten octets, such as 03:02:00:00:00:e5:01:00:00:01", s)
	}
	return e, nil
}

// IsZero reports whether e names no segment.
func (e ESI) IsZero() bool { return e == ESI{} }

func (e ESI) String() string { return string(appendOctets(nil, e[:])) }

// AppendText appends the form that String returns. It never fails.
func (e ESI) AppendText(b []byte) ([]byte, error) { return appendOctets(b, e[:]), nil }

// MarshalText returns the form that String returns.
func (e ESI) MarshalText() ([]byte, error) { return e.AppendText(nil) }

// UnmarshalText reads what ParseESI reads.
func (e *ESI) UnmarshalText(text []byte) error { return unmarshal(e, text, ParseESI) }
