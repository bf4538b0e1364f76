package flow

import (
	"context"

	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
)

// TracerWorks is the code of the doctor's check when it holds.
const TracerWorks finding.Code = "tracer-works"

// ExamineTracer has the tracer try all that it needs. It says nothing if none
// runs, since that is off by default.
func ExamineTracer(ctx context.Context, socket string) []doctor.Check {
	switch refusal := tracer.AsError(tracer.Check(ctx, socket)); {
	case refusal == nil:
		return []doctor.Check{doctor.Passed(TracerWorks, "the tracer runs, and the kernel has all that it needs")}
	case refusal.Reason == tracer.NotRunning:
		return nil
	default:
		return []doctor.Check{doctor.Warned(finding.FlowTracerLacks(refusal.Message))}
	}
}
