package health

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/validate"
)

func (r *router) expectCells(want ...string) {
	r.t.Helper()
	report, err := r.Check(r.t.Context(), Request{}, nil)
	labtest.Must(r.t, err)
	var got []string
	for _, cell := range report.Cells {
		verdict := validate.Code("ok")
		if !cell.OK {
			verdict = cell.Cause().Code
		}
		got = append(got, fmt.Sprint(cell.PE, " ", cell.EVI, " ", verdict))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		r.t.Errorf("cells (-want +got):\n%s", diff)
	}
}

func TestWhatCountsAsShared(t *testing.T) {
	r := newRouter(t, func(probe.Spec) probe.Result { return answered })
	r.learn(flood(1, 10, "65000:10"), flood(1, 20, "65000:1"), flood(1, 21, "65000:1"),
		flood(2, 10, "65002:10"),                           // the VNI decides, as under eBGP
		flood(3, 11, "65000:10"),                           // another VNI under the route target
		flood(4, 10, "65000:10"), flood(4, 12, "65000:10"), // a further VNI under it
		flood(5, 22, "65000:1"),   // a route target of many VNIs names none
		flood(6, 30, "65000:30"),  // not here
		flood(7, 100, "65000:99")) // here, though not advertised
	r.expectCells("192.0.2.2 10 ok", "192.0.2.3 10 label-mismatch", "192.0.2.4 10 ok", "192.0.2.7 100 ok")
}

func TestPairsAreRememberedWithoutACheck(t *testing.T) {
	r := newRouter(t, func(probe.Spec) probe.Result { return answered })
	r.learn(flood(1, 10, "65000:10"), flood(2, 10, "65000:10"))
	labtest.Eventually(t, func() error {
		r.memory.mu.Lock()
		defer r.memory.mu.Unlock()
		if len(r.memory.pairs) == 0 {
			return errors.New("the pair has not been seen")
		}
		return nil
	})
	labtest.Must(t, r.view.Withdraw(flood(2, 10, "65000:10")))
	r.expectCells("192.0.2.2 10 pe-missing")
	r.learn(flood(2, 10, "65000:10"))
	r.expectCells("192.0.2.2 10 ok")
}

func TestAStoppedCheckFails(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	r := newRouter(t, func(probe.Spec) probe.Result {
		stop()
		return probe.Result{}
	})
	r.learn(flood(1, 10, "65000:10"), flood(2, 10, "65000:10"), flood(2, 100, "65000:100"))
	report, err := r.Check(ctx, Request{}, nil)
	if total, failed := report.Count(); err != nil || report.OK || total != 2 || failed != 2 || report.Causes[0].Finding != stopped {
		t.Errorf("got %+v, %v", report, err)
	}
}

// dispatchMany runs the jobs of one PE on a fake clock, and returns how many failed and the time that passed.
func dispatchMany(t *testing.T, n int, ping pingFunc) (failed int, took time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		jobs, start := make([]*job, n), time.Now()
		for i := range jobs {
			jobs[i] = &job{spec: probe.Spec{PE: pe(2), Target: fmt.Sprint(i), Count: 1, Instance: &bgpview.Instance{}}}
		}
		var last Progress
		New(nil, nil, ping).dispatch(t.Context(), jobs, func(p Progress) { last = p })
		if last.Done != n || last.Total != n {
			t.Errorf("the last progress is %+v", last)
		}
		failed, took = last.Failed, time.Since(start)
	})
	return failed, took
}

func TestPaceAndRetries(t *testing.T) {
	lost := func(code validate.Code) probe.Result {
		time.Sleep(time.Second)
		return probe.Result{Sent: 1, Findings: []explain.Finding{{Code: code}}}
	}
	const jobs = 1000
	var firstLost atomic.Bool
	for name, c := range map[string]struct {
		ping         pingFunc
		sent, failed int
		least, most  time.Duration
	}{
		"healthy": {func(probe.Spec) probe.Result { return answered }, jobs, 0, 1400 * time.Millisecond, 1600 * time.Millisecond},
		"dead":    {func(probe.Spec) probe.Result { return lost(validate.NoReply) }, deadAfter, jobs, 0, 2 * time.Second},
		"every tunnel dropped": {
			func(probe.Spec) probe.Result { return lost(validate.TunnelDropped) }, attempts * jobs, jobs, 0, 20 * time.Second,
		},
		"the first request lost": {func(probe.Spec) probe.Result {
			if !firstLost.Swap(true) {
				return lost(validate.NoReply)
			}
			return answered
		}, jobs + 1, 0, 0, 3 * time.Second},
		"one EVI silent": {func(spec probe.Spec) probe.Result {
			if spec.Target == "5" {
				return lost(validate.NoReply)
			}
			return answered
		}, jobs + attempts - 1, 1, 0, 4 * time.Second},
	} {
		var sent atomic.Int64
		failed, took := dispatchMany(t, jobs, func(spec probe.Spec) probe.Result {
			sent.Add(1)
			return c.ping(spec)
		})
		if int(sent.Load()) != c.sent || failed != c.failed || took < c.least || took > c.most {
			t.Errorf("%s: sent %d and failed %d in %s of the fake clock", name, sent.Load(), failed, took)
		}
	}
}
