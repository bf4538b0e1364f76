package unreach

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Reason says why a prefix is unreachable. The two drafts give some codes
// different meanings, so a Reason is more than its code: see [Reason.Code].
type Reason uint32

// evpnMeaning marks a code that is to be read from the EVPN draft's list.
const evpnMeaning Reason = 1 << 16

// The reasons that both drafts define.
const (
	Unspecified               Reason = 0
	PolicyBlocked             Reason = 1
	SecurityFiltered          Reason = 2
	RPKIInvalid               Reason = 3
	NoExportPolicy            Reason = 4
	MartianAddress            Reason = 5
	BogonPrefix               Reason = 6
	LocalAdministrativeAction Reason = 8
	LocalLinkDown             Reason = 9
)

// Maintenance exists in SAFI 81 only.
const Maintenance Reason = 7

// The reasons that exist in EVPN routes only.
const (
	RouteDampening           = evpnMeaning | 7
	MACMobilityLimitExceeded = evpnMeaning | 10
	TenantIsolationViolation = evpnMeaning | 11
	VTEPUnreachable          = evpnMeaning | 12
)

var reasonNames = map[Reason]string{
	Unspecified:               "unspecified",
	PolicyBlocked:             "policy-blocked",
	SecurityFiltered:          "security-filtered",
	RPKIInvalid:               "rpki-invalid",
	NoExportPolicy:            "no-export-policy",
	MartianAddress:            "martian-address",
	BogonPrefix:               "bogon-prefix",
	Maintenance:               "maintenance",
	LocalAdministrativeAction: "local-administrative-action",
	LocalLinkDown:             "local-link-down",
	RouteDampening:            "route-dampening",
	MACMobilityLimitExceeded:  "mac-mobility-limit-exceeded",
	TenantIsolationViolation:  "tenant-isolation-violation",
	VTEPUnreachable:           "vtep-unreachable",
}

// ReasonOf returns what a code means in an EVPN route or in SAFI 81.
func ReasonOf(code uint16, inEVPN bool) Reason {
	if _, named := reasonNames[evpnMeaning|Reason(code)]; named && inEVPN {
		return evpnMeaning | Reason(code)
	}
	return Reason(code)
}

// Code returns the reason's number on the wire.
func (r Reason) Code() uint16 { return uint16(r & 0xffff) }

// String returns the draft's name in lower case with hyphens, or the number
// of a reason that has no name.
func (r Reason) String() string {
	if name, ok := reasonNames[r]; ok {
		return name
	}
	return strconv.Itoa(int(r.Code()))
}

// MarshalText implements [encoding.TextMarshaler].
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (r *Reason) UnmarshalText(text []byte) error {
	for reason, name := range reasonNames {
		if name == string(text) {
			*r = reason
			return nil
		}
	}
	code, err := strconv.ParseUint(string(text), 10, 16)
	if err != nil {
		return fmt.Errorf("unknown reason %q", text)
	}
	*r = Reason(code)
	return nil
}

// ParseReason reads a reason for an EVPN route or for SAFI 81: its name, its
// number, or a part of the name that fits no other, such as "link-down".
func ParseReason(s string, inEVPN bool) (Reason, error) {
	if s != "" && strings.Trim(s, "0123456789") == "" {
		code, err := strconv.ParseUint(s, 10, 16)
		if err != nil {
			return 0, fmt.Errorf("reason %s is out of range: the highest is 65535", s)
		}
		return ReasonOf(uint16(code), inEVPN), nil
	}
	short := strings.NewReplacer(" ", "-", "_", "-").Replace(strings.ToLower(s))
	matches := reasonsWhere(func(_ Reason, name string) bool { return strings.HasPrefix(name, short) })
	if len(matches) == 0 {
		matches = reasonsWhere(func(_ Reason, name string) bool { return strings.Contains(name, "-"+short) })
	}
	usable := slices.DeleteFunc(slices.Clone(matches), func(r Reason) bool { return r.check(inEVPN) != nil })
	switch {
	case s == "" || len(matches) == 0:
		all := reasonsWhere(func(r Reason, _ string) bool { return r.check(inEVPN) == nil })
		return 0, fmt.Errorf("unknown reason %q: use a number or one of %s", s, joinReasons(all))
	case len(usable) == 0:
		return 0, matches[0].check(inEVPN)
	case len(usable) > 1:
		return 0, fmt.Errorf("reason %q is ambiguous: it fits %s", s, joinReasons(usable))
	}
	return usable[0], nil
}

// check refuses a reason whose code a receiver would read as another.
func (r Reason) check(inEVPN bool) error {
	switch read := ReasonOf(r.Code(), inEVPN); {
	case read == r:
		return nil
	case inEVPN:
		return fmt.Errorf("reason %s does not exist in EVPN routes, where code %d means %s", r, r.Code(), read)
	default:
		return fmt.Errorf("reason %s exists only in EVPN routes: name an EVI", r)
	}
}

func reasonsWhere(keep func(Reason, string) bool) []Reason {
	var reasons []Reason
	for reason, name := range reasonNames {
		if keep(reason, name) {
			reasons = append(reasons, reason)
		}
	}
	slices.Sort(reasons)
	return reasons
}

func joinReasons(reasons []Reason) string {
	names := make([]string, len(reasons))
	for i, reason := range reasons {
		names[i] = reason.String()
	}
	return strings.Join(names, ", ")
}
