package echo

import (
	"fmt"
	"strings"
)

// A Scope says which planes the responder is to validate.
type Scope uint8

// The scopes. Any other value on the wire is decoded as ScopeBoth.
const (
	ScopeBoth Scope = iota
	ScopeControl
	ScopeData
)

var scopeNames = []string{"both", "control", "data"}

// ParseScope reads "both", "control" or "data", in any case.
func ParseScope(s string) (Scope, error) {
	for scope, name := range scopeNames {
		if strings.EqualFold(strings.TrimSpace(s), name) {
			return Scope(scope), nil
		}
	}
	return 0, fmt.Errorf("%q is not a scope: use both, control or data", s)
}

// String returns the form that [ParseScope] reads.
func (s Scope) String() string { return nameOf(scopeNames, "scope-", s) }

// MarshalText returns the form of [Scope.String].
func (s Scope) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads the forms of [ParseScope].
func (s *Scope) UnmarshalText(text []byte) error {
	scope, err := ParseScope(string(text))
	if err == nil {
		*s = scope
	}
	return err
}

// Planes returns the planes that s asks for.
func (s Scope) Planes() Planes {
	switch s {
	case ScopeControl:
		return PlaneControl
	case ScopeData:
		return PlaneData
	default:
		return PlaneControl | PlaneData
	}
}

// Planes is a set of planes.
type Planes uint8

// The planes.
const (
	PlaneControl Planes = 1 << iota
	PlaneData
)

// String returns "none", "control", "data" or "both".
func (p Planes) String() string {
	return nameOf([]string{"none", "control", "data", "both"}, "planes-", p)
}
