package testbed

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// StartTracing starts a tracer on every PE, and agents that form a fleet.
func (b *Bed) StartTracing(t testing.TB) {
	t.Helper()
	labtest.RequireTool(t, "nft", "tc")
	labtest.Must(t, b.MakeFleetKey())
	b.Each(t, func(pe *PE) error {
		return errors.Join(pe.StartTracer(t.Context()), b.StartTracingAgent(t, pe))
	})
}

// StartTracingAgent starts the agent of [Bed.StartTracing] again.
func (b *Bed) StartTracingAgent(t testing.TB, pe *PE) error {
	return pe.StartAgent(t.Context(), pe.SideSession(), b.FleetLayer(), pe.TracerLayer())
}

// A FlowVerdict is what the command flow is expected to say. The zero value is
// a packet and an answer that were both seen to arrive, with nothing else to say.
type FlowVerdict struct {
	// Finding must be the first finding, on a PE and in a direction, and have each of the Phrases.
	Finding   finding.Code
	On        *PE
	Direction finding.Direction
	Phrases   []string
	// Open allows a success to have parts that are predicted or not checked.
	Open bool
}

// Check says how a result differs from the verdict.
func (v FlowVerdict) Check(r flow.Result) error {
	if v.Finding == "" {
		return v.checkSuccess(r)
	}
	if r.OK || len(r.Findings) == 0 {
		return fmt.Errorf("no fault was found, want %s", v.Finding)
	}
	first := r.Findings[0]
	if first.Code != v.Finding || first.Node != v.On.RouterID || first.Subjects.Direction != v.Direction {
		return fmt.Errorf("the first finding is %s on %s, %s; want %s on %s, %s",
			first.Code, first.Node, first.Subjects.Direction, v.Finding, v.On.RouterID, v.Direction)
	}
	for _, phrase := range v.Phrases {
		if !strings.Contains(first.Message, phrase) {
			return fmt.Errorf("the first finding lacks %q", phrase)
		}
	}
	return nil
}

func (v FlowVerdict) checkSuccess(r flow.Result) error {
	if !r.OK || len(r.Findings) > 0 || len(r.Flows) == 0 {
		return errors.New("want a success")
	}
	for _, exchange := range r.Flows {
		if !v.Open && (exchange.IsPredicted() || !exchange.IsDelivered() || len(r.NotChecked)+len(r.Notes) > 0) {
			return errors.New("want both packets seen to arrive, and no remark")
		}
	}
	return nil
}

// TryFlow runs the command flow once. The error tells how the verdict differs, and quotes the output.
func (pe *PE) TryFlow(want FlowVerdict, arguments string) (flow.Result, error) {
	var result flow.Result
	outcome, err := pe.TryJSON(&result, "flow "+arguments)
	if err != nil {
		return result, err
	}
	err = want.Check(result)
	if err == nil && result.OK != (outcome.Status == 0) {
		err = errors.New("the exit status contradicts the verdict")
	}
	if err != nil {
		var text strings.Builder
		render.NewPrinter(&text).Flow(result)
		return result, fmt.Errorf("%s: lsp-ping flow %s: %w\n%s", pe.Name, arguments, err, &text)
	}
	return result, nil
}

// ExpectFlow fails the test unless the command flow gives the verdict at once.
func (pe *PE) ExpectFlow(t testing.TB, want FlowVerdict, arguments string) flow.Result {
	t.Helper()
	result, err := pe.TryFlow(want, arguments)
	labtest.Must(t, err)
	return result
}

// AwaitFlow repeats the command flow until it gives the verdict.
func (pe *PE) AwaitFlow(t testing.TB, want FlowVerdict, arguments string) (result flow.Result) {
	t.Helper()
	labtest.Eventually(t, func() (err error) {
		result, err = pe.TryFlow(want, arguments)
		return err
	})
	return result
}
