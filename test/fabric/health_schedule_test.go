package fabric_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// sumOfMetric adds up the samples of an agent whose lines begin with a name and have some words.
func sumOfMetric(t *testing.T, pe *testbed.PE, name, words string) (sum float64) {
	t.Helper()
	transport := &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", pe.Socket())
	}}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://localhost/metrics", nil)
	labtest.Must(t, err)
	response, err := transport.RoundTrip(request)
	labtest.Must(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	labtest.Must(t, err)
	for line := range strings.Lines(string(page)) {
		if fields := strings.Fields(line); strings.HasPrefix(line, name) && strings.Contains(line, words) {
			value, err := strconv.ParseFloat(fields[len(fields)-1], 64)
			labtest.Must(t, err)
			sum += value
		}
	}
	return sum
}

// awaitGrowth waits until a metric has grown by so much.
func awaitGrowth(t *testing.T, pe *testbed.PE, name, words string, by float64) {
	t.Helper()
	before := sumOfMetric(t, pe, name, words)
	labtest.Eventually(t, func() error {
		if grown := sumOfMetric(t, pe, name, words) - before; grown < by {
			return fmt.Errorf("%s has grown by %v, want %v", name, grown, by)
		}
		return nil
	})
}

func TestChecksAndCallersShareOneBudget(t *testing.T) {
	t.Parallel()
	// The checks alone would send 1,000 requests a second.
	const checks, rate, burst = 200, 300, 150
	config := fmt.Sprintf("fabric: {rate_per_pe: %d}\nchecks:\n", rate)
	for i := range checks {
		config += fmt.Sprintf(
			"  - {name: c%d, kind: host, target: 203.0.113.12, count: 5, timeout: 10s, interval: 1s, fail_after: 1}\n", i)
	}
	b := newSpokenBed(t, testbed.Options{PEs: 2})
	answered := func() float64 { return sumOfMetric(t, b.pe2, "lsp_ping_responder_replies_total", "") }
	began, before := time.Now(), answered()
	reload(t, b.pe1, config)

	var callers errgroup.Group
	for range 10 {
		callers.Go(func() error {
			_, err := b.pe1.Try(testbed.Healthy, "host 203.0.113.12 -c 3 -i 0.01 -W 10")
			return err
		})
	}
	labtest.Must(t, callers.Wait())
	awaitGrowth(t, b.pe1, "lsp_ping_check_runs_total", "passed", checks)

	sent := answered() - before
	if allowed := rate*time.Since(began).Seconds() + burst; sent < 5*checks || sent > allowed {
		t.Errorf("the PE was sent %v requests, and the budget is %v", sent, allowed)
	}
	if failed := sumOfMetric(t, b.pe1, "lsp_ping_check_runs_total", "failed"); failed > 0 {
		t.Errorf("%v runs failed on a healthy fabric", failed)
	}
	expectWords(t, b.pe1.Agent.Output(), "checks run late")
}

func TestARestartRaisesNoAlarm(t *testing.T) {
	t.Parallel()
	const checks = `checks:
  - {kind: fabric, interval: 100ms, fail_after: 1}
  - {kind: host, target: 203.0.113.12, count: 1, interval: 100ms, fail_after: 1}`
	b := newBridgedLinks(t, testbed.Options{PEs: 2})
	bgp := b.StartSpeaker(t)
	labtest.Must(t, bgp.Publish(append(speaker.Host(b.near), speaker.Host(b.far)...)...))
	labtest.Must(t, bgp.Publish(speaker.Flood(b.pe1.PE, 10), speaker.Flood(b.pe2.PE, 10)))
	b.StartAgents(t)
	b.awaitHealth(t)
	reload(t, b.pe1, checks)
	reload(t, b.pe2, checks)
	awaitGrowth(t, b.pe1, "lsp_ping_check_runs_total", "passed", 2)

	resume := bgp.Stall()
	defer resume()
	labtest.Must(t, b.pe2.StartAgent(t.Context(), b.pe2.SideSession(), checks))
	b.pe1.Await(t, testbed.Verdict{Finding: finding.BGPIncomplete}, "host 203.0.113.12 --scope control")
	b.pe2.Expect(t, testbed.Verdict{Finding: finding.BGPIncomplete}, "host 203.0.113.99")
	for _, pe := range b.PEs {
		awaitGrowth(t, pe, "lsp_ping_check_runs_total", "", 6)
	}
	resume()
	b.awaitHealth(t)
	for _, pe := range b.PEs {
		awaitGrowth(t, pe, "lsp_ping_check_runs_total", "passed", 4)
		if log := pe.Agent.Output(); strings.Contains(log, "failing") {
			t.Errorf("%s alarmed:\n%s", pe.Name, log)
		}
	}
}
