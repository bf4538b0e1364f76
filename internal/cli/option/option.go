package option

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Group is a heading under which help lists an option.
type Group string

// The groups.
const (
	Target Group = "FEC and path"
	Pace   Group = "How many, how fast"
	Packet Group = "Packet"
	Trace  Group = "Trace"
)

// An Option sets one field of a probe.
type Option struct {
	Name    string
	Aliases []string
	Group   Group
	// Usage has the name of the value in back quotes, unless this is a switch.
	Usage string
	// PingOnly marks an option that a trace has no use for.
	PingOnly bool
	// Repeats marks an option that adds a value each time it is given.
	Repeats bool

	kinds []probe.Kind // nil for all
	set   func(*probe.Spec, string) error
}

// IsSwitch reports whether the option needs no value on a command line.
func (o Option) IsSwitch() bool { return !strings.Contains(o.Usage, "`") }

// AppliesTo reports whether a kind of probe has the option.
func (o Option) AppliesTo(kind probe.Kind) bool {
	return o.kinds == nil || slices.Contains(o.kinds, kind)
}

// Set stores a value as people type it. Set the spec's kind first.
func (o Option) Set(spec *probe.Spec, value string) error {
	value = strings.TrimSpace(value)
	switch {
	case !o.AppliesTo(spec.Kind):
		return fmt.Errorf("%s does not apply to %s probes", o.Name, spec.Kind)
	case value == "":
		return fmt.Errorf("%s has no value", o.Name)
	}
	if err := o.set(spec, value); err != nil {
		return fmt.Errorf("%s: %w", o.Name, err)
	}
	return nil
}

// Find returns the option with a name or alias. Letter case does not count in
// a long name, and an underscore may stand for a hyphen.
func Find(name string) (Option, bool) {
	if len(name) > 1 {
		name = strings.ReplaceAll(strings.ToLower(name), "_", "-")
	}
	for _, o := range All() {
		if o.Name == name || slices.Contains(o.Aliases, name) {
			return o, true
		}
	}
	return Option{}, false
}

// New returns a probe of a kind and target as people type them.
func New(kind, target string) (probe.Spec, error) {
	spec := probe.Spec{Target: strings.TrimSpace(target)}
	if err := spec.Kind.UnmarshalText([]byte(kind)); err != nil {
		return spec, err
	}
	if spec.Kind == "" {
		return spec, fmt.Errorf("the kind is missing: one of %v", probe.Kinds())
	}
	return spec, nil
}

// FromQuery returns the probe that kind, target and further parameters describe.
func FromQuery(query url.Values) (probe.Spec, error) {
	spec, err := New(query.Get("kind"), query.Get("target"))
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if err == nil {
			err = setParameter(&spec, name, query[name])
		}
	}
	return spec, err
}

func setParameter(spec *probe.Spec, name string, values []string) error {
	o, known := Find(name)
	switch {
	case len(values) > 1 && !o.Repeats:
		return fmt.Errorf("the parameter %.40q is given twice", name)
	case name == "kind" || name == "target":
		return nil
	case !known:
		return fmt.Errorf("unknown parameter %.40q", name)
	}
	var errs []error
	for _, value := range values {
		errs = append(errs, o.Set(spec, value))
	}
	return errors.Join(errs...)
}
