package health

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

var errPanic = errors.New("lsp-ping itself failed")

// guarded turns a panic of work into an error, so that no check takes the agent down.
func (c *Checker) guarded(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			c.log.Error("a check panicked", "panic", cause, "stack", string(debug.Stack()))
			err = fmt.Errorf("%w: %v", errPanic, cause)
		}
	}()
	return work()
}

// failureOf is the outcome of a probe or check that ended in an error.
func failureOf(err error, describe func(string) finding.Fault) Outcome {
	if errors.Is(err, errPanic) {
		describe = finding.CheckPanicked
	}
	return failure(describe(err.Error()).At(finding.Local))
}
