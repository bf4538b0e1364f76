package option

import (
	"cmp"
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

	// interactive marks an option that no check has.
	interactive bool
	// key is the name in a check, where a check has a key of the option's own name.
	key   string
	kinds []probe.Kind // nil for all
	set   func(*probe.Spec, string) error
	// reset takes back the values of an option that repeats.
	reset func(*probe.Spec)
}

// Repeats reports whether the option adds a value each time it is given.
func (o Option) Repeats() bool { return o.reset != nil }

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

// Store is Set for a probe whose kind is not known yet; [probe.Spec.Validate]
// refuses what does not go with it. An empty value leaves the default.
func (o Option) Store(spec *probe.Spec, value string) error {
	value = strings.TrimSpace(value)
	if value == "" {
		return nil
	}
	return o.set(spec, value)
}

// Reset takes back what a repeated option has added.
func (o Option) Reset(spec *probe.Spec) {
	if o.reset != nil {
		o.reset(spec)
	}
}

// Key returns the option's name in a configured check.
func (o Option) Key() string { return cmp.Or(o.key, strings.ReplaceAll(o.Name, "-", "_")) }

// OfChecks lists the options that a configured check or a targets file may give.
func OfChecks() []Option {
	return slices.DeleteFunc(All(), func(o Option) bool { return o.interactive })
}

// canonical ignores letter case in a long name, and lets an underscore stand for a hyphen.
func canonical(name string) string {
	if len(name) == 1 {
		return name
	}
	return strings.ReplaceAll(strings.ToLower(name), "_", "-")
}

func (o Option) isNamed(name string) bool {
	return o.Name == canonical(name) || slices.Contains(o.Aliases, canonical(name))
}

func (o Option) hasKey(name string) bool { return canonical(o.Key()) == canonical(name) }

func find(name string) (Option, bool) {
	for _, o := range All() {
		if o.isNamed(name) {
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
	o, known := find(name)
	switch {
	case len(values) > 1 && !o.Repeats():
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
