package api

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestMembersCheckInTurnsUnlessTheyOnlyWait(t *testing.T) {
	const members, length = 2 * leastTurns, 10 * idleTurn
	for name, c := range map[string]struct{ between, want time.Duration }{
		"busy":    {between: idleTurn / 2, want: 2 * length},
		"waiting": {between: length, want: idleTurn + length},
	} {
		synctest.Test(t, func(t *testing.T) {
			turns, start := turnsFor(members), time.Now()
			var running sync.WaitGroup
			for range members {
				running.Go(func() {
					turns.take(t.Context(), func(progressed func()) {
						for range length / c.between {
							time.Sleep(c.between)
							progressed()
						}
					})
				})
			}
			running.Wait()
			if got := time.Since(start); got != c.want {
				t.Errorf("%s: the clock moved by %s, want %s", name, got, c.want)
			}
		})
	}
}
