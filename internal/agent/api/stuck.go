package api

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

const (
	// longestSilence is how long a job may send nothing before its agent is asked for its status.
	longestSilence = 5 * time.Second
	statusTimeout  = 15 * time.Second
)

var errStuck = fleet.ErrSilent

// within ends a call with errStuck if the agent takes too long.
func (c *Client) within(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, limit, c.stuckFor(limit))
}

func (c *Client) stuckFor(limit time.Duration) error {
	return fmt.Errorf("the agent at %s has not answered for %s: %w", c, limit, errStuck)
}

// watchSilence hangs up on an agent that does not even tell its status, which takes
// the locks that a job takes. A job has no deadline, as it may rightly be long and silent.
// The caller resets the timer at each sign of life.
func (c *Client) watchSilence(connection context.Context, hangUp context.CancelCauseFunc) *time.Timer {
	silence := time.NewTimer(longestSilence)
	go func() {
		for {
			select {
			case <-connection.Done():
				return
			case <-silence.C:
			}
			if _, err := c.Status(connection); errors.Is(err, errStuck) {
				hangUp(err)
			}
			silence.Reset(longestSilence)
		}
	}()
	return silence
}
