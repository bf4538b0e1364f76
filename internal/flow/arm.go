package flow

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

const (
	// lifetime is how long a PE stays armed if nobody ends the trace, beyond a live deadline.
	lifetime = 20 * time.Second
	// disarmPatience is how long the PEs get to clean up after a request that was cancelled.
	disarmPatience = 5 * time.Second
)

var errWandering = errors.New("each packet took another way")

// giveUp leaves a PE to the model.
func (l *leg) giveUp(pe netip.Addr, why error) {
	if l.untraced[pe] == nil {
		l.untraced[pe] = why
		l.outdated = true
	}
}

// arm has every PE on the way watch for a new token. If one cannot, the others
// have been told too much, and the try is outdated before anything is sent.
func (l *leg) arm(ctx context.Context) {
	l.packet.Token = packet.NewToken()
	watches := map[netip.Addr]*hop.Watch{}
	for _, v := range l.visits {
		if l.untraced[v.pe] != nil {
			continue
		}
		if watches[v.pe] == nil {
			watches[v.pe] = l.watchFor(v.pe)
		}
		watches[v.pe].Tasks = append(watches[v.pe].Tasks, l.taskOf(v))
	}
	var mu sync.Mutex
	var calls sync.WaitGroup
	for pe, watch := range watches {
		calls.Go(func() {
			// Not cancelled, or the PE could be armed without anybody knowing to end it.
			_, err := l.call(context.WithoutCancel(ctx), pe, hop.Call{Arm: watch})
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				l.giveUp(pe, err)
			} else {
				l.armed = append(l.armed, pe)
			}
		})
	}
	calls.Wait()
}

// watchFor opens only the crossings behind which every PE is to be armed.
func (l *leg) watchFor(pe netip.Addr) *hop.Watch {
	watch := &hop.Watch{Devices: l.devices[pe], Lifetime: lifetime + l.liveWait(), Asker: l.asker}
	for _, way := range l.crossings {
		switch {
		case slices.ContainsFunc(l.holders(way.to), l.staysUnarmed):
		case way.label != 0:
			watch.Labels = append(watch.Labels, way.label)
		default:
			watch.Peers = append(watch.Peers, way.to)
		}
	}
	return watch
}

func (l *leg) staysUnarmed(pe netip.Addr) bool {
	return l.untraced[pe] != nil || !slices.ContainsFunc(l.visits, func(v visit) bool { return v.pe == pe })
}

func (l *leg) isArmed(v visit) bool { return slices.Contains(l.armed, v.pe) }

// disarm returns when the PEs have cleaned up. One that does not answer does so by itself.
func (l *leg) disarm(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), disarmPatience)
	defer cancel()
	var calls sync.WaitGroup
	for _, pe := range l.armed {
		calls.Go(func() { _, _ = l.call(ctx, pe, hop.Call{End: &l.packet.Token}) })
	}
	calls.Wait()
	l.armed = nil
}
