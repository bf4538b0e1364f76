package config

import (
	"fmt"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

// Kind is a probe command, such as "host", or else "fabric" or "audit".
type Kind probe.Kind

// UnmarshalText reads a kind in any letter case.
func (k *Kind) UnmarshalText(text []byte) error {
	kind := probe.Kind(strings.ToLower(string(text)))
	if Kind(kind).isProbe() && (kind.UnmarshalText(text) != nil || kind == "") {
		return fmt.Errorf("%.40q is not one of %v, fabric or audit", text, probe.Kinds())
	}
	*k = Kind(kind)
	return nil
}

func (k Kind) isProbe() bool { return k != Kind(health.KindFabric) && k != Kind(health.KindAudit) }

// Check is a probe, fabric check or audit that the agent repeats.
type Check struct {
	Kind   Kind   `yaml:"kind"`
	Target string `yaml:"target"`
	// Probe has a key for each of [option.OfChecks].
	Probe        probe.Spec
	Name         string         `yaml:"name"`
	Deep         bool           `yaml:"deep"` // fabric: also sample hosts and prefixes
	Interval     input.Duration `yaml:"interval" min:"100ms"`
	Jitter       input.Duration `yaml:"jitter"` // the most that is added to an interval at random
	FailAfter    int            `yaml:"fail_after" min:"1"`
	RecoverAfter int            `yaml:"recover_after" min:"1"`
}

// maxChecks bounds the label values of the metrics.
const maxChecks = 1000

func (c *Check) setDefaults() {
	c.Interval = input.Duration(30 * time.Second)
	c.FailAfter = 3
	c.RecoverAfter = 2
}

// Scheduled returns the check as the monitor takes it.
func (c *Check) Scheduled() health.Check {
	spec := c.Probe
	spec.Kind = probe.Kind(c.Kind)
	spec.Target = c.Target
	return health.Check{
		Name: c.Name, Spec: spec, Deep: c.Deep, Interval: c.Interval.Std(), Jitter: c.Jitter.Std(),
		FailAfter: c.FailAfter, RecoverAfter: c.RecoverAfter,
	}
}

// option reads one option of a probe. One that may be repeated takes a list.
func (d *decoder) option(node *yaml.Node, o *option.Option, spec *probe.Spec, path string) {
	items := []*yaml.Node{node}
	if list := resolve(node); o.Repeats() && list.Kind == yaml.SequenceNode {
		items = list.Content
	}
	o.Reset(spec) // a key replaces what an anchor has given
	for _, item := range items {
		if err := storeOption(resolve(item), o, spec); err != nil {
			d.failAt(item.Line, path, err)
		}
	}
}

func storeOption(node *yaml.Node, o *option.Option, spec *probe.Spec) error {
	text, err := scalarText(node)
	if err != nil {
		return err
	}
	if err := input.CheckValue(strings.TrimSpace(text)); err != nil {
		return err
	}
	return o.Store(spec, text)
}

func (d *decoder) checkChecks(checks []Check) {
	if len(checks) > maxChecks {
		d.failf("checks", "more than %d checks: one of kind fabric covers every PE and EVI", maxChecks)
		return
	}
	names := map[string]string{}
	for i := range checks {
		check, path := &checks[i], item("checks", i)
		if !d.has(path + ".jitter") {
			check.Jitter = check.Interval / 10
		} else if check.Jitter > check.Interval {
			d.failf(path+".jitter", "longer than the interval of %s", check.Interval)
		}
		if check.Name == "" {
			check.Name = check.defaultName()
		}
		d.checkProbe(check, path)
		checkUnique(d, names, check.Name, path+".name")
	}
}

func (d *decoder) checkProbe(check *Check, path string) {
	scheduled := check.Scheduled()
	switch isProbe := check.Kind.isProbe(); {
	case check.Kind == "":
		d.require(path, "kind")
	case isProbe && scheduled.Spec.LacksTarget():
		d.failf(path, "target is missing")
	case !isProbe && check.Target != "":
		d.failf(path+".target", "a check of kind %s has no target", check.Kind)
	case check.Deep && scheduled.Spec.Kind != health.KindFabric:
		d.failf(path+".deep", "only a check of kind fabric can be deep")
	default:
		err := scheduled.Validate()
		if err == nil && isProbe {
			err = scheduled.Spec.ValidateUnattended()
		}
		if err != nil {
			d.failAt(d.lines[path], "", fmt.Errorf("check %q: %w", check.Name, err))
		}
	}
}

func (c *Check) defaultName() string {
	name := strings.TrimSpace(string(c.Kind) + " " + c.Target)
	for i, pe := range c.Probe.AllPEs() {
		if i == 0 {
			name += " at"
		}
		name += " " + pe.String()
	}
	return name
}
