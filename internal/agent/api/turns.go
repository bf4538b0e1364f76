package api

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// One in membersPerTurn checks at a time, and at least leastTurns.
	membersPerTurn = 16
	leastTurns     = 4
	// idleTurn is how long a member keeps its turn without progress. One that waits for a dead PE sends little.
	idleTurn = time.Second
)

// turns staggers the checks of the members. Each is also a responder to all
// others, and a reply that its own check delays would be taken for a loss.
type turns struct{ free *semaphore.Weighted }

func turnsFor(members int) turns {
	return turns{semaphore.NewWeighted(int64(max(leastTurns, members/membersPerTurn)))}
}

// take runs check in its turn, or at once if ctx has ended. It calls progressed to keep the turn.
func (t turns) take(ctx context.Context, check func(progressed func())) {
	if t.free.Acquire(ctx, 1) != nil {
		check(func() {})
		return
	}
	passOn := sync.OnceFunc(func() { t.free.Release(1) })
	defer passOn()
	idle := time.AfterFunc(idleTurn, passOn)
	defer idle.Stop()
	check(func() { idle.Reset(idleTurn) })
}
