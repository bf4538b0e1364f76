package fleet

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// maxParallel is how many members one request asks at a time.
const maxParallel = 64

// An Answer is what one member said, or why it said nothing.
type Answer[R any] struct {
	Member
	// Result is nil if there is a Failure.
	Result  *R
	Failure finding.Finding
}

// Answers are those of a roster's members, in its order.
type Answers[R any] struct {
	Each []Answer[R]
	// Doubts say why members may be missing.
	Doubts []finding.Finding
}

// Progress tells how far a request to all members has come.
type Progress struct {
	Answered int `json:"answered"`
	Members  int `json:"members"`
}

// Gather asks every member that should have an agent. Progress may be nil; its calls do not overlap.
func Gather[R any](
	ctx context.Context, f *Fleet, roster Roster, ask func(context.Context, Member) (R, error), progress func(Progress),
) Answers[R] {
	answers := Answers[R]{Each: make([]Answer[R], len(roster.Members)), Doubts: roster.Doubts}
	var (
		asking   errgroup.Group
		mu       sync.Mutex
		answered int
	)
	tell := func(more int) {
		mu.Lock()
		defer mu.Unlock()
		answered += more
		if progress != nil {
			progress(Progress{Answered: answered, Members: len(roster.Members)})
		}
	}
	tell(0)
	asking.SetLimit(maxParallel)
	for i, member := range roster.Members {
		asking.Go(func() error {
			answers.Each[i] = askOne(ctx, f, member, ask)
			tell(1)
			return nil
		})
	}
	_ = asking.Wait() // Each failure is in its answer.
	return answers
}

func askOne[R any](ctx context.Context, f *Fleet, member Member, ask func(context.Context, Member) (R, error)) Answer[R] {
	if member.Agentless && !member.Self {
		return Answer[R]{Member: member, Failure: finding.FleetAgentless(member.PE).On(member.PE)}
	}
	result, err := ask(ctx, member)
	if err != nil {
		return Answer[R]{Member: member, Failure: f.Diagnose(ctx, member, err)}
	}
	return Answer[R]{Member: member, Result: &result}
}

// Failed reports whether a member that should have answered did not.
func (a Answer[R]) Failed() bool { return a.Result == nil && a.Failure.Code != finding.NotChecked }

// results yields the members that answered.
func (a Answers[R]) results(yield func(Member, *R) bool) {
	for _, answer := range a.Each {
		if answer.Result != nil && !yield(answer.Member, answer.Result) {
			return
		}
	}
}

// answered returns the members that did.
func (a Answers[R]) answered() Roster {
	var roster Roster
	for member := range a.results {
		roster.Members = append(roster.Members, member)
	}
	return roster
}
