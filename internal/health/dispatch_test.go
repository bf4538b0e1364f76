package health

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func lost(code finding.Code) probe.Result {
	time.Sleep(time.Second)
	return probe.Result{Path: answered.Path, Sent: 1, Verdict: probe.Verdict{Findings: []finding.Finding{{Code: code}}}}
}

// oneSpineDrops loses every second request at random, and all of EVI 5 if it is filtered.
func oneSpineDrops(filtered bool) pingFunc {
	return func(spec probe.Spec) probe.Result {
		switch {
		case filtered && spec.Target == "5":
			return lost(finding.TunnelDropped)
		case spec.AllPaths:
			result := lost(finding.PacketLoss)
			result.Degraded = true
			result.Sent = 32
			result.Received = 16
			return result
		case rand.N(2) == 0:
			return lost(finding.NoReply)
		}
		return answered
	}
}

func TestRetriesAndPaths(t *testing.T) {
	const (
		cells     = 1000
		anyNumber = -1
	)
	always := func(code finding.Code) pingFunc { return func(probe.Spec) probe.Result { return lost(code) } }
	var firstLost, strayLost, revived atomic.Bool
	for name, c := range map[string]struct {
		ping pingFunc
		// single and allPaths count the probes of each sort.
		single, allPaths int
		failed, degraded int
		within           time.Duration
	}{
		"healthy":  {ping: func(probe.Spec) probe.Result { return answered }, single: cells, allPaths: 1},
		"dead":     {ping: always(finding.NoReply), single: deadAfter, allPaths: 1, failed: cells, within: 3 * time.Second},
		"no agent": {ping: always(finding.NoResponder), single: deadAfter, failed: cells, within: 2 * time.Second},
		"every tunnel dropped": {
			ping: always(finding.TunnelDropped), single: attempts * cells, allPaths: 1, failed: cells, within: 30 * time.Second,
		},
		"the first request lost": {
			ping: func(probe.Spec) probe.Result {
				if !firstLost.Swap(true) {
					return lost(finding.NoReply)
				}
				return answered
			},
			single: cells + 1, allPaths: 1, within: time.Second,
		},
		"a stray loss beside flows that work": {
			ping: func(probe.Spec) probe.Result {
				if strayLost.Swap(true) {
					return answered
				}
				result := lost(finding.PacketLoss)
				result.Degraded = true
				return result
			},
			single: cells + 1, allPaths: 1, within: time.Second,
		},
		"one EVI silent": {
			ping: func(spec probe.Spec) probe.Result {
				if spec.Target == "5" {
					return lost(finding.NoReply)
				}
				return answered
			},
			single: cells + attempts - 1, allPaths: 1, failed: 1, within: 3 * time.Second,
		},
		"back after it was taken for dead": {
			ping: func(spec probe.Spec) probe.Result {
				if spec.AllPaths {
					revived.Store(true)
				}
				if !revived.Load() {
					return lost(finding.NoReply)
				}
				return answered
			},
			single: deadAfter, allPaths: cells + 1, within: 2 * time.Second,
		},
		"one spine drops": {
			ping: oneSpineDrops(false), single: anyNumber, allPaths: anyNumber, degraded: cells, within: time.Minute,
		},
		"one spine drops, and one VNI is filtered": {
			ping: oneSpineDrops(true), single: anyNumber, allPaths: anyNumber, failed: 1, degraded: cells - 1, within: time.Minute,
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			var single, allPaths atomic.Int64
			checker := New(Options{Directory: noFabric(), Prober: pingFunc(func(spec probe.Spec) probe.Result {
				if spec.AllPaths {
					allPaths.Add(1)
				} else {
					single.Add(1)
				}
				return c.ping(spec)
			})})
			jobs := make([]*job, cells)
			for i := range jobs {
				jobs[i] = &job{spec: probe.Spec{PE: pe(2), Target: fmt.Sprint(i), Count: 1, Instance: &bgpview.Instance{}}}
			}
			var last Progress
			start := time.Now()
			checker.dispatch(t.Context(), jobs, func(p Progress) { last = p })

			var failed, degraded int
			for _, j := range jobs {
				if j.outcome.Degraded {
					degraded++
				} else if !j.outcome.OK {
					failed++
				}
			}
			if failed != c.failed || degraded != c.degraded || time.Since(start) > c.within || last.Done != cells {
				t.Errorf("%s: %d failed and %d degraded in %s, with the progress %+v", name, failed, degraded, time.Since(start), last)
			}
			if c.single != anyNumber && (int(single.Load()) != c.single || int(allPaths.Load()) != c.allPaths) {
				t.Errorf("%s: %d single probes, and %d on all paths", name, single.Load(), allPaths.Load())
			}
		})
	}
}
