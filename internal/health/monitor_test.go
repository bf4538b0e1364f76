package health

import (
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/validate"
)

func parseChecks(t *testing.T, text string) []config.Check {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte(text))
	labtest.Must(t, err)
	return c.Checks
}

func TestThresholds(t *testing.T) {
	for runs, want := range map[string]string{
		"+--+--+":    "HHHHHHH",
		"---+-++":    "PPFFFFH",
		"--+---++--": "PPHHHFFHHH",
	} {
		var state threshold
		got := ""
		for _, run := range runs {
			state.observe(run == '+', &config.Check{FailAfter: 3, RecoverAfter: 2})
			got += string("PHF"[state.state])
		}
		if got != want {
			t.Errorf("%s gave %s, want %s", runs, got, want)
		}
	}
}

func TestMonitorLogsChangesAndKeepsStateOverAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const db = "  - {name: db, kind: host, target: 203.0.113.12, interval: 10s, jitter: 0s}\n"
		var broken atomic.Bool
		var log strings.Builder
		m := NewMonitor(New(nil, nil, pingFunc(func(probe.Spec) probe.Result {
			if broken.Load() {
				return probe.Result{Sent: 1, Findings: []explain.Finding{{Code: validate.PortDown, Message: "port12 is down"}}}
			}
			return answered
		})), slog.New(slog.NewTextHandler(&log, nil)))
		expect := func(after time.Duration, state State, runs uint64) {
			t.Helper()
			time.Sleep(after)
			if s := m.Statuses()[0]; s.State != state || s.Passed+s.Failed != runs {
				t.Errorf("want state %d after %d runs, got %+v", state, runs, s)
			}
		}
		m.Configure(parseChecks(t, "checks:\n"+db))
		expect(time.Second, Healthy, 1)
		broken.Store(true)
		expect(20*time.Second, Healthy, 3)
		m.Configure(parseChecks(t, "# on another line\nchecks:\n"+db))
		expect(10*time.Second, Failing, 4)
		broken.Store(false)
		expect(20*time.Second, Healthy, 6)
		if s := m.Statuses()[0]; s.Requests != 6 || s.Losses != 3 || s.Loss.Buckets[0] != 3 {
			t.Errorf("want 3 of 6 lost, got %+v", s)
		}
		m.Configure(parseChecks(t, "checks:\n"+strings.Replace(db, ".12", ".13", 1)))
		expect(time.Second, Healthy, 1)
		m.Configure(nil)
		if text := log.String(); strings.Count(text, "\n") != 4 || strings.Count(text, `explanation="port12 is down"`) != 1 {
			t.Errorf("want a line for each change, one with the explanation:\n%s", text)
		}
	})
}

func TestJitterSpreadsRunsWithinItsBound(t *testing.T) {
	w := newWatch(parseChecks(t, "checks: [{kind: fabric}]")[0], slog.Default())
	seen := map[time.Duration]bool{}
	for range 100 {
		pause := w.jitter()
		if seen[pause] = true; pause < 0 || pause > 3*time.Second {
			t.Fatalf("a jitter of %s", pause)
		}
	}
	if len(seen) < 50 {
		t.Errorf("only %d different pauses", len(seen))
	}
}

func TestBadChecksNameTheirLine(t *testing.T) {
	for check, words := range map[string]string{
		"{kind: mac, target: banana}":  "banana",
		"{kind: fabric, count: 3}":     "takes only",
		"{kind: fabric, timeout: 1h}":  "timeout",
		"{kind: audit, pe: 192.0.2.2}": "sends nothing",
	} {
		err := ValidateChecks("test.yaml", parseChecks(t, "checks:\n  - "+check))
		if err == nil || !strings.HasPrefix(err.Error(), "test.yaml:2:") || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: %v", check, err)
		}
	}
}
