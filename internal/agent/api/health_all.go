package api

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

// CheckAll has several agents check at once, and merges their reports. An agent
// that gives none is a failure in the mesh, and an error too if no other does.
// Progress, which may be nil, gets the sum of all.
func CheckAll(ctx context.Context, clients []*Client, request health.Request, progress func(health.Progress)) (health.Mesh, error) {
	sources, errs := make([]health.Source, len(clients)), make([]error, len(clients))
	var running sync.WaitGroup
	sum := progressSum{emit: progress}
	for i, client := range clients {
		running.Go(func() {
			sources[i].Agent = client.String()
			if sources[i].Report, errs[i] = client.checkUnlessSilent(ctx, request, sum.part()); errs[i] != nil {
				sources[i].Report = health.Unreached(errs[i])
			}
		})
	}
	running.Wait()
	if slices.Contains(errs, nil) {
		errs = nil
	}
	return health.Merge(sources), errors.Join(errs...)
}

// firstWord is how long an agent may take to begin: one that hangs must not hold up the others for ever.
const firstWord = 20 * time.Second

func (c *Client) checkUnlessSilent(ctx context.Context, request health.Request, emit func(health.Progress)) (health.Report, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silent := fmt.Errorf("the agent at %s did not answer within %s", c, firstWord)
	waiting := time.AfterFunc(firstWord, func() { cancel(silent) })
	defer waiting.Stop()
	report, err := c.Check(ctx, request, func(p health.Progress) {
		waiting.Stop()
		emit(p)
	})
	if err != nil && errors.Is(context.Cause(ctx), silent) {
		err = silent
	}
	return report, err
}
