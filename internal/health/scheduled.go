package health

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// The kinds of check that are no single probe.
const (
	KindFabric probe.Kind = "fabric"
	KindAudit  probe.Kind = "audit"
)

// A Check is a probe, fabric check or audit that a [Monitor] repeats.
type Check struct {
	Name string
	// Spec is the probe. Under KindFabric it holds for every cell; under KindAudit it has only its kind.
	Spec probe.Spec
	// Deep makes a fabric check sample hosts and prefixes.
	Deep bool
	// Interval is the pause between two runs, and Jitter the most that is added to it at random.
	Interval, Jitter time.Duration
	// FailAfter and RecoverAfter are the runs in a row that change the state.
	FailAfter, RecoverAfter int
}

// Validate reports why the check cannot run.
func (c *Check) Validate() error {
	spec := c.Spec
	switch spec.Kind {
	case KindAudit:
		if !reflect.DeepEqual(spec, probe.Spec{Kind: KindAudit}) {
			return errors.New("an audit sends nothing, so it takes none of a probe's keys")
		}
		return nil
	case KindFabric:
		usable := probe.Spec{
			Kind: KindFabric, PE: spec.PE, MorePEs: spec.MorePEs, EVI: spec.EVI, MoreEVIs: spec.MoreEVIs,
			Via: spec.Via, Scope: spec.Scope, Timeout: spec.Timeout, Size: spec.Size,
		}
		if !reflect.DeepEqual(spec, usable) {
			return errors.New("of a probe's keys, a fabric check takes only pe, evi, via, scope, timeout and size")
		}
		return c.request().Validate()
	}
	if err := spec.Validate(); err != nil {
		return fmt.Errorf("%s: %w", spec.Kind, err)
	}
	return nil
}

func (c *Check) request() *Request {
	spec := &c.Spec
	return &Request{
		Selection: SelectionOf(c.Spec), Deep: c.Deep, Trusted: true,
		Via: spec.Via, Scope: spec.Scope, Timeout: spec.Timeout, Size: spec.Size,
	}
}

// observe runs a check once.
func (c *Checker) observe(ctx context.Context, check *Check) (seen observation) {
	err := c.guarded(func() (err error) {
		seen, err = c.observeKind(ctx, check)
		return err
	})
	if err != nil {
		return observation{Outcome: failureOf(err, finding.CheckCannotRun), causes: 1}
	}
	return seen
}

func (c *Checker) observeKind(ctx context.Context, check *Check) (observation, error) {
	switch check.Spec.Kind {
	case KindAudit:
		audit, err := c.Audit(ctx, AuditRequest{})
		return observeAudit(&audit), err
	case KindFabric:
		report, err := c.Check(ctx, *check.request(), nil)
		return observeReport(&report), err
	}
	spec := check.Spec
	spec.Trusted = true
	result, err := c.prober.Ping(ctx, spec, nil)
	return observePing(&result), err
}
