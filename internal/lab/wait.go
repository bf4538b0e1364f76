package lab

import (
	"context"
	"fmt"
	"time"
)

// Await calls check, less and less often, until it returns nil. When ctx ends
// or the limit passes first, it returns check's last error.
func Await(ctx context.Context, limit time.Duration, check func() error) error {
	const firstPause, longestPause = 5 * time.Millisecond, 500 * time.Millisecond
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for pause := firstPause; ; pause = min(pause*3/2, longestPause) {
		err := check()
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("gave up waiting: %w", err)
		case <-time.After(pause):
		}
	}
}
