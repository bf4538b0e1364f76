package probe

import (
	"context"
	"errors"
	"sync"
	"time"
)

func (p *Prober) pingAll(ctx context.Context, plans []*plan, progress func(Event)) ([]Result, error) {
	results := make([]Result, len(plans))
	err := p.carryOut(ctx, plans, progress, func(i int, s *sender) (err error) {
		results[i], err = s.ping(ctx)
		if err == nil {
			results[i].Verdict = p.conclude(ctx, s.plan, &s.evidence)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return results, p.inParallel(len(plans), func(i int) error { return p.tryOtherWay(ctx, plans[i], &results[i]) })
}

func (p *Prober) traceAll(ctx context.Context, plans []*plan, progress func(Event)) ([]Trace, error) {
	err := p.inParallel(len(plans), func(i int) (err error) {
		plans[i], err = p.intoEVI(ctx, plans[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	traces := make([]Trace, len(plans))
	return traces, p.carryOut(ctx, plans, progress, func(i int, s *sender) (err error) {
		traces[i], err = s.trace(ctx)
		if err == nil {
			traces[i].Verdict = p.conclude(ctx, s.plan, &s.evidence)
		}
		return err
	})
}

// carryOut gives each plan a sender, and runs them at the same time.
func (p *Prober) carryOut(ctx context.Context, plans []*plan, progress func(Event), run func(int, *sender) error) error {
	sockets := 0
	for _, plan := range plans {
		sockets += plan.sockets()
	}
	asked := time.Now()
	release, waited, err := p.sockets.take(ctx, sockets, plans[0].question.Trusted)
	if err != nil {
		return err
	}
	defer release()
	senders := make([]*sender, len(plans))
	emitters := emittersFor(len(plans), progress)
	for i, plan := range plans {
		senders[i] = &sender{question: plan.question, prober: p, settings: p.settings.Load(), plan: plan, emit: emitters[i]}
		if waited {
			senders[i].evidence.waited = time.Since(asked)
		}
		defer senders[i].close()
		if err := senders[i].open(ctx); err != nil {
			return err
		}
	}
	for _, s := range senders {
		s.emit(Event{Start: new(s.plan.path())})
	}
	return p.inParallel(len(senders), func(i int) error {
		return errors.Join(run(i, senders[i]), senders[i].failure())
	})
}

// emittersFor returns a function for each path, which number its events and pass them on one at a time.
func emittersFor(paths int, progress func(Event)) []func(Event) {
	var mu sync.Mutex
	emitters := make([]func(Event), paths)
	for i := range emitters {
		emitters[i] = func(e Event) {
			if progress == nil {
				return
			}
			mu.Lock()
			defer mu.Unlock()
			e.Index = i
			e.Paths = paths
			progress(e)
		}
	}
	return emitters
}

func (p *Prober) inParallel(n int, run func(i int) error) error {
	if n == 1 {
		return p.guard(func() error { return run(0) }) // a check would otherwise grow thousands of stacks
	}
	errs := make([]error, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { errs[i] = p.guard(func() error { return run(i) }) })
	}
	running.Wait()
	return errors.Join(errs...)
}
