package agent

import "context"

// A task is a goroutine that a reload may replace. The zero task runs nothing.
type task struct {
	cancel context.CancelFunc
	done   chan struct{}
}

// restart stops what the task runs, and starts run in its place.
func (t *task) restart(run func(context.Context)) {
	t.stop()
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	t.cancel, t.done = cancel, done
	go func() {
		defer close(done)
		run(ctx)
	}()
}

// stop returns once the goroutine has ended.
func (t *task) stop() {
	if t.cancel != nil {
		t.cancel()
		<-t.done
		*t = task{}
	}
}
