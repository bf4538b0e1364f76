package evpn

import (
	"fmt"
	"strconv"
	"strings"
)

// VNI is a 24-bit VXLAN network identifier (RFC 7348).
type VNI uint32

// MaxVNI is the largest VNI.
const MaxVNI VNI = 1<<24 - 1

// ParseVNI reads a decimal VNI.
func ParseVNI(s string) (VNI, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(s), 10, 24)
	if err != nil {
		return 0, fmt.Errorf("%.64q is not a VNI: want 0-%d", s, MaxVNI)
	}
	return VNI(n), nil
}

func (v VNI) String() string { return strconv.FormatUint(uint64(v), 10) }

// Field returns v as an NLRI carries it.
func (v VNI) Field() LabelField { return LabelField(v & MaxVNI) }

// Label is a 20-bit MPLS label.
type Label uint32

// Reserved labels (RFC 3032 section 2.1, RFC 5586, RFC 6790) and the range of the others.
const (
	IPv4ExplicitNull      Label = 0
	RouterAlertLabel      Label = 1
	IPv6ExplicitNull      Label = 2
	ImplicitNull          Label = 3
	EntropyLabelIndicator Label = 7
	GAL                   Label = 13
	MinUnreservedLabel    Label = 16
	MaxLabel              Label = 1<<20 - 1
)

// ParseLabel reads a decimal label, "implicit-null" or "explicit-null", also in
// FRR's short spellings.
func ParseLabel(s string) (Label, error) {
	word := strings.ToLower(strings.TrimSpace(s))
	switch word {
	case "implicit-null", "imp-null":
		return ImplicitNull, nil
	case "explicit-null", "exp-null", "ipv4-explicit-null":
		return IPv4ExplicitNull, nil
	case "ipv6-explicit-null":
		return IPv6ExplicitNull, nil
	}
	n, err := strconv.ParseUint(word, 10, 20)
	if err != nil {
		return 0, fmt.Errorf("%.64q is not an MPLS label: want 0-%d, implicit-null or explicit-null", s, MaxLabel)
	}
	return Label(n), nil
}

func (l Label) String() string { return strconv.FormatUint(uint64(l), 10) }

// IsExplicitNull reports whether l is the IPv4 or IPv6 explicit null.
func (l Label) IsExplicitNull() bool { return l == IPv4ExplicitNull || l == IPv6ExplicitNull }

// Field returns l as an NLRI carries it, with the bottom-of-stack bit.
func (l Label) Field() LabelField { return LabelField(l&MaxLabel)<<4 | 1 }

// LabelField is the three label octets of an NLRI. Only the route's
// encapsulation tells whether they hold a VNI or a label (RFC 8365 section 5.1.3).
type LabelField uint32

// VNI reads all 24 bits.
func (f LabelField) VNI() VNI { return VNI(f) & MaxVNI }

// Label reads the upper 20 bits.
func (f LabelField) Label() Label { return Label(f>>4) & MaxLabel }
