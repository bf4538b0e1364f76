package health

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func hostCheck(target string) Check {
	return Check{
		Name: target, Spec: probe.Spec{Kind: probe.Host, Target: target},
		Interval: 10 * time.Second, FailAfter: 3, RecoverAfter: 2,
	}
}

func newTestMonitor(t *testing.T, ping pingFunc) (*Monitor, *strings.Builder) {
	log := new(strings.Builder)
	m := NewMonitor(New(Options{Directory: noFabric(), Prober: ping, Logger: slog.New(slog.NewTextHandler(log, nil))}), nil)
	t.Cleanup(func() { m.Configure(nil) })
	return m, log
}

func TestThresholds(t *testing.T) {
	outcomes := map[rune]Outcome{
		'+': {OK: true},
		'-': failure(finding.Finding{Code: finding.PortDown}),
		'l': failure(finding.Finding{Code: finding.PacketLoss}),
		'n': failure(finding.Finding{Code: finding.NoResponder}),
		'd': failure(finding.Finding{Code: finding.BGPDown, Where: finding.Local}),
		'i': failure(finding.Finding{Code: finding.BGPIncomplete}),
	}
	for _, c := range []struct {
		name       string
		every      time.Duration
		failAfter  int
		runs, want string
	}{
		{"too few failures", time.Second, 3, "+--+--+", "HHHHHHH"},
		{"failing from the start", time.Second, 3, "---+-++", "PPFFFFH"},
		{"failing and recovering", time.Second, 3, "--+---++--", "PPHHHFFHHH"},
		{"the other agent restarts", 3 * time.Second, 1, "+lnnliiiiiiii+", "HHHHHHHHHHHHHH"},
		{"this agent starts", 3 * time.Second, 1, "ddii+", "PPPPH"},
		{"the other agent stays away", 10 * time.Second, 1, "+nnn", "HHHF"},
		{"its view stays incomplete", time.Minute, 1, "+iii", "HHHF"},
		{"loss lasts", 3 * time.Second, 1, "+lll", "HHHF"},
		{"a fault during a restart", time.Second, 1, "+n-", "HHF"},
		{"this agent loses its session", time.Second, 1, "+d", "HF"},
	} {
		synctest.Test(t, func(t *testing.T) {
			var state threshold
			got := ""
			for _, run := range c.runs {
				time.Sleep(c.every)
				state.observe(new(outcomes[run]), &Check{FailAfter: c.failAfter, RecoverAfter: 2})
				got += string("PHF"[state.state])
			}
			if got != c.want {
				t.Errorf("%s: %s gave %s, want %s", c.name, c.runs, got, c.want)
			}
		})
	}
}

func TestMonitorLogsChangesAndKeepsStateOverAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var broken atomic.Bool
		m, log := newTestMonitor(t, func(probe.Spec) probe.Result {
			if broken.Load() {
				return probe.Result{Sent: 1, Verdict: probe.Verdict{Findings: []finding.Finding{{Code: finding.PortDown, Message: "port12 is down"}}}}
			}
			return answered
		})
		expect := func(after time.Duration, state State, runs uint64) {
			t.Helper()
			time.Sleep(after)
			if s := m.Statuses()[0]; s.State != state || s.Passed+s.Failed != runs {
				t.Errorf("want state %d after %d runs, got %+v", state, runs, s)
			}
		}
		m.Configure([]Check{hostCheck("203.0.113.12")})
		expect(time.Second, Healthy, 1)
		broken.Store(true)
		expect(20*time.Second, Healthy, 3)
		m.Configure([]Check{hostCheck("203.0.113.12")})
		expect(10*time.Second, Failing, 4)
		broken.Store(false)
		expect(20*time.Second, Healthy, 6)

		status := m.Statuses()[0]
		registry := prometheus.NewRegistry()
		registry.MustRegister(status.Loss)
		families, err := registry.Gather()
		labtest.Must(t, err)
		loss := families[0].Metric[0]
		if status.Requests != 6 || status.Losses != 3 || loss.Histogram.Bucket[0].GetCumulativeCount() != 3 {
			t.Errorf("want 3 of 6 lost, got %+v and %s", status, loss)
		}
		m.Configure([]Check{hostCheck("203.0.113.13")})
		expect(time.Second, Healthy, 1)
		m.Configure(nil)
		text := log.String()
		if strings.Count(text, "\n") != 4 || strings.Count(text, `explanation="port12 is down"`) != 1 {
			t.Errorf("want a line for each change, one with the explanation:\n%s", text)
		}
	})
}

func TestChecksAreSpreadOverTheirInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var mu sync.Mutex
		perSecond := make([]int, 20)
		start := time.Now()
		m, _ := newTestMonitor(t, func(probe.Spec) probe.Result {
			mu.Lock()
			defer mu.Unlock()
			perSecond[time.Since(start)/time.Second]++
			return answered
		})
		var checks []Check
		for i := range 1000 {
			checks = append(checks, hostCheck(fmt.Sprint(i)))
		}
		m.Configure(checks)
		time.Sleep(20*time.Second - time.Millisecond)
		m.Configure(nil)
		if slices.Min(perSecond) != 100 || slices.Max(perSecond) != 100 {
			t.Errorf("runs in each second: %v", perSecond)
		}
	})
}

func TestAScheduleThatCannotFitRunsLateAndSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, log := newTestMonitor(t, func(probe.Spec) probe.Result {
			time.Sleep(4 * time.Second)
			return probe.Result{Verdict: probe.Verdict{OK: true, WaitedSeconds: 4}}
		})
		m.Configure([]Check{hostCheck("203.0.113.12"), hostCheck("203.0.113.13")})
		time.Sleep(time.Minute)
		status := m.Statuses()[0]
		m.Configure(nil)
		if status.State != Healthy || status.Late != 4*time.Second || strings.Count(log.String(), "checks run late") != 1 {
			t.Errorf("got %+v, and the log:\n%s", status, log)
		}
	})
}

func TestAPanicFailsOnlyItsCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, log := newTestMonitor(t, func(probe.Spec) probe.Result { panic("a bug") })
		m.Configure([]Check{hostCheck("203.0.113.12")})
		time.Sleep(time.Minute)
		status := m.Statuses()[0]
		m.Configure(nil)
		if status.State != Failing || status.Code != finding.InternalError || !strings.Contains(log.String(), "a bug") {
			t.Errorf("got %+v, and the log:\n%s", status, log)
		}
	})
}

func TestJitterSpreadsRunsWithinItsBound(t *testing.T) {
	w := watch{Check: Check{Jitter: 3 * time.Second}}
	seen := map[time.Duration]bool{}
	for range 100 {
		pause := w.jitter()
		seen[pause] = true
		if pause < 0 || pause > 3*time.Second {
			t.Fatalf("a jitter of %s", pause)
		}
	}
	if len(seen) < 50 {
		t.Errorf("only %d different pauses", len(seen))
	}
}
