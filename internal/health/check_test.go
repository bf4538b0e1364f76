package health

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func (r *router) expectCells(want ...string) {
	r.t.Helper()
	report, err := r.Check(r.t.Context(), Request{}, nil)
	labtest.Must(r.t, err)
	var got []string
	for _, cell := range report.Cells {
		verdict := finding.Code("ok")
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
		if len(r.memory.current.list) == 0 {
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
	if total, failed := report.Count(); err != nil || report.OK || total != 2 || failed != 2 || report.Causes[0].Finding != finding.CheckStopped().At(finding.Local) {
		t.Errorf("got %+v, %v", report, err)
	}
}
