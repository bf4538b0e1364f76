package health

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

const (
	// DefaultTimeout is how long a check waits for each reply.
	DefaultTimeout = time.Second
	// MaxTargets bounds the targets of one check.
	MaxTargets = 10_000
)

// A Selection confines a check to some PEs and EVIs. The zero value has all.
type Selection struct {
	PE       netip.Addr      `json:"pe,omitzero"`
	MorePEs  []netip.Addr    `json:"more_pes,omitempty"`
	EVI      probe.EVIName   `json:"evi,omitempty"`
	MoreEVIs []probe.EVIName `json:"more_evis,omitempty"`
}

// SelectionOf returns the PEs and EVIs that a probe names.
func SelectionOf(spec probe.Spec) Selection {
	return Selection{PE: spec.PE, MorePEs: spec.MorePEs, EVI: spec.EVI, MoreEVIs: spec.MoreEVIs}
}

func (s Selection) spec() probe.Spec {
	return probe.Spec{PE: s.PE, MorePEs: s.MorePEs, EVI: s.EVI, MoreEVIs: s.MoreEVIs}
}

func (s Selection) hasAll() bool { return len(s.spec().AllPEs())+len(s.spec().AllEVIs()) == 0 }

// Request says what to check. The zero value is the whole matrix.
type Request struct {
	Selection
	// Deep also probes a few hosts and prefixes of each cell.
	Deep bool `json:"deep,omitempty"`
	// Targets are probed in place of the matrix.
	Targets []probe.Spec `json:"targets,omitempty"`

	// These hold for every probe that does not set them itself.
	Via     probe.Via      `json:"via,omitempty"`
	Scope   echo.Scope     `json:"scope,omitzero"`
	Timeout input.Duration `json:"timeout,omitzero"`
	Size    int            `json:"size,omitempty"`

	// Trusted marks a check of the agent's configuration, to which the limits on callers do not apply.
	Trusted bool `json:"-"`
}

// A RequestError is a fault in what a check or audit was asked.
type RequestError struct{ error }

func (e RequestError) Unwrap() error { return e.error }

// Validate reports what is wrong with r, without sending anything.
func (r *Request) Validate() error {
	switch {
	case len(r.Targets) > MaxTargets:
		return fmt.Errorf("there are %d targets; the limit is %d", len(r.Targets), MaxTargets)
	case len(r.Targets) > 0 && (r.Deep || !r.hasAll()):
		return errors.New("targets take the place of the matrix, so deep, pe and evi do not go with them")
	}
	if err := r.anyCell().Validate(); err != nil {
		return err
	}
	return r.eachTarget(func(target probe.Spec) error {
		if target.Sweep != (probe.Sweep{}) || target.Capture {
			return errors.New("a check takes no sweep or capture")
		}
		return target.Validate()
	})
}

// anyCell returns a probe with the options of the matrix.
func (r *Request) anyCell() probe.Spec {
	return r.complete(probe.Spec{Kind: probe.EVI, Target: "1", PE: r.PE, MorePEs: r.MorePEs})
}

func (r *Request) eachTarget(check func(probe.Spec) error) error {
	for i, target := range r.Targets {
		if err := check(r.complete(target)); err != nil {
			return fmt.Errorf("target %d: %w", i+1, err)
		}
	}
	return nil
}

// complete fills in what a probe leaves to the check.
func (r *Request) complete(spec probe.Spec) probe.Spec {
	spec.Via = cmp.Or(spec.Via, r.Via)
	spec.Scope = cmp.Or(spec.Scope, r.Scope)
	spec.Size = cmp.Or(spec.Size, r.Size)
	spec.Timeout = cmp.Or(spec.Timeout, r.Timeout, input.Duration(DefaultTimeout))
	spec.Count = cmp.Or(spec.Count, 1)
	return spec
}

// permit holds a caller's request to the prober's limits and admission. The
// matrix needs no admission, since its PEs all come from the view.
func (c *Checker) permit(r *Request) error {
	if err := r.Validate(); err != nil {
		return RequestError{err}
	}
	if r.Trusted {
		return nil
	}
	limits := c.prober.Limits()
	return cmp.Or(limits.Check(r.anyCell()), r.eachTarget(c.prober.Permit), limits.CheckAll(r.Targets))
}
