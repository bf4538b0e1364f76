package probe

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

func TestAllRequestsToOnePEShareItsRate(t *testing.T) {
	const rate = 100
	var p pacer
	start := time.Now()
	var last time.Duration
	for n := range 1000 {
		last = p.reserve(addr(other), rate, start)
		if isBurst := n <= rate/2; isBurst != (last == 0) {
			t.Fatalf("request %d waits %s", n, last)
		}
	}
	if want := 9990*time.Millisecond - burstTime; last != want {
		t.Errorf("the last waits %s, want %s", last, want)
	}
	if wait := p.reserve(addr(third), rate, start); wait != 0 {
		t.Errorf("another PE waits %s", wait)
	}
	if wait := p.reserve(addr(other), rate, start.Add(2*time.Minute)); wait != 0 || len(p.busyUntil) != 1 {
		t.Errorf("after a rest it waits %s, and %d PEs are remembered", wait, len(p.busyUntil))
	}
}

func TestLimitsHoldForCallersAlone(t *testing.T) {
	w := newWorld(t)
	w.settings.Limits = Limits{Count: 10, Size: 1500, Rate: 100}
	for want, spec := range map[Limit]Spec{
		LimitCount: {Count: 3, Flows: 4},
		LimitSize:  {Sweep: Sweep{Min: 1000, Max: 1501}},
		LimitRate:  {Interval: input.Duration(9 * time.Millisecond)},
	} {
		spec.Kind = EVI
		spec.Target = "10"
		_, err := w.prober().Ping(t.Context(), spec, nil)
		if over, ok := errors.AsType[*LimitError](err); !ok || over.Limit != want {
			t.Errorf("%s: %v", want, err)
		}
		spec.Trusted = true
		if err := w.prober().Permit(spec); err != nil {
			t.Errorf("%s, for the agent itself: %v", want, err)
		}
	}
}

func TestAPanicIsAnError(t *testing.T) {
	p := newWorld(t).prober()
	_, inCaller := p.Ping(t.Context(), Spec{Kind: Host, Target: "203.0.113.200"}, func(Event) { panic("a bug") })
	inGoroutine := p.inParallel(2, func(int) error { panic("a bug") })
	for _, err := range []error{inCaller, inGoroutine} {
		if err == nil || !strings.Contains(err.Error(), "a bug") {
			t.Errorf("got %v", err)
		}
	}
}
