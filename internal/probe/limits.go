package probe

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// ErrNotAdmitted marks a PE or next hop to which callers may not send.
var ErrNotAdmitted = errors.New("not an admitted PE")

// An Admission accepts or refuses a router. It runs while the mirror is held,
// and so is given its state. The nil Admission accepts none.
type Admission func(router netip.Addr, kernel *netlinkfib.State) bool

func (a Admission) accepts(router netip.Addr, kernel *netlinkfib.State) bool {
	return a != nil && a(router, kernel)
}

// Limits bound one probe that is not [Spec.Trusted]. A zero field leaves only the bounds of every probe.
type Limits struct {
	// Count is in requests, Size in octets, and Rate in requests a second.
	Count, Size, Rate int
}

// A Limit names one of the [Limits].
type Limit string

// The limits.
const (
	LimitCount Limit = "count"
	LimitSize  Limit = "size"
	LimitRate  Limit = "rate"
)

// A LimitError tells which limit a probe would pass.
type LimitError struct {
	Limit  Limit
	Most   int
	Excess string
}

func (e *LimitError) Error() string { return e.Excess }

// Check returns a [*LimitError] if the probe asks for too much.
func (l Limits) Check(spec Spec) error {
	requests, gap := spec.load()
	switch size := max(spec.Size, spec.Sweep.Max); {
	case l.Count > 0 && requests > float64(l.Count):
		return &LimitError{LimitCount, l.Count, fmt.Sprintf("a count of %.0f requests is too high", requests)}
	case l.Size > 0 && size > l.Size:
		return &LimitError{LimitSize, l.Size, fmt.Sprintf("a size of %d bytes is too large", size)}
	case l.Rate > 0 && gap > 0 && gap < time.Second/time.Duration(l.Rate):
		return &LimitError{LimitRate, l.Rate, fmt.Sprintf("a request every %s is too many a second", gap)}
	}
	return nil
}

// CheckAll holds probes that are asked for together to the count of one.
func (l Limits) CheckAll(specs []Spec) error {
	requests := 0
	for _, spec := range specs {
		requests += max(spec.Count, 1) * max(spec.Flows, 1)
	}
	if l.Count > 0 && requests > l.Count {
		return &LimitError{LimitCount, l.Count, fmt.Sprintf("the targets come to %d requests", requests)}
	}
	return nil
}

// Limits returns those that hold now.
func (p *Prober) Limits() Limits { return p.settings.Load().Limits }

// Permit returns the error with which Ping would refuse a probe before it looks for the target.
func (p *Prober) Permit(spec Spec) error {
	if spec.Trusted {
		return spec.Validate()
	}
	if err := p.Limits().Check(spec); err != nil {
		return err
	}
	if err := spec.Validate(); err != nil {
		return err
	}
	admits := p.options.AdmitsNextHop
	if hop := spec.NextHop.Unmap(); hop.IsValid() && (admits == nil || !admits(hop)) {
		return refusal{ErrNotAdmitted, fmt.Sprintf(
			"%s is not an admitted next hop: no route or label leads to it, and it is not under responder.allow", hop)}
	}
	return nil
}

// admissionFor returns who may be sent a probe's requests.
func (p *Prober) admissionFor(spec *Spec) Admission {
	if spec.Trusted {
		return func(netip.Addr, *netlinkfib.State) bool { return true }
	}
	return p.options.Admits
}
