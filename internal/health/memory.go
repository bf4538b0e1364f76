package health

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
)

const (
	// MaxPairs bounds the pairs that are remembered and checked.
	MaxPairs = 100_000

	// The view is surveyed this often while it changes, but for no more than one part in surveyShare of the time.
	surveyInterval = 500 * time.Millisecond
	surveyShare    = 50
)

// memory holds the pairs, those whose routes have gone included: deleting a VNI
// withdraws its routes, and must not make its cell disappear.
type memory struct {
	mu      sync.Mutex
	current matches
	gone    map[pairKey]pair
}

// Run follows the view until ctx ends, which is no error.
func (c *Checker) Run(ctx context.Context) error {
	var surveyed uint64
	for pause := surveyInterval; sleep(ctx, pause); {
		pause = surveyInterval
		if generation := c.view.Generation(); generation != surveyed {
			start := time.Now()
			c.memory.mu.Lock()
			c.refresh()
			c.memory.mu.Unlock()
			surveyed, pause = generation, max(pause, surveyShare*time.Since(start))
		}
	}
	return nil
}

// recall returns a new survey, and the pairs in order.
func (c *Checker) recall() (_ *survey, _ []pair, overflow bool) {
	m := &c.memory
	m.mu.Lock()
	defer m.mu.Unlock()
	s := c.refresh()
	pairs := slices.AppendSeq(slices.Collect(maps.Values(m.gone)), s.pairs)
	overflow = len(pairs) > MaxPairs
	pairs = pairs[:min(len(pairs), MaxPairs)]
	slices.SortFunc(pairs, func(a, b pair) int {
		if order := a.compare(b.Place); order != 0 {
			return order
		}
		return int(a.instance.Service.ID) - int(b.instance.Service.ID)
	})
	return s, pairs, overflow
}

func (c *Checker) refresh() *survey {
	m, s, now := &c.memory, c.survey(), time.Now()
	if m.gone == nil {
		m.gone = map[pairKey]pair{}
	}
	for p := range m.current.pairs {
		if !s.paired[p.pairKey] && len(m.gone) < MaxPairs {
			p.gone = now
			m.gone[p.pairKey] = p
		}
	}
	m.current = s.matches
	maps.DeleteFunc(m.gone, func(key pairKey, p pair) bool {
		return s.paired[key] || now.Sub(p.gone) >= c.settings.Load().Remember || c.retired(s, &p) || s.hasRenumbered(&p)
	})
	return s
}

// retired reports whether a pair has been taken down at both ends, which is no accident.
func (c *Checker) retired(s *survey, p *pair) (retired bool) {
	if s.advertises(p) || !c.view.Status(p.instance.Sample.Family()).Live {
		return false
	}
	c.directory.Read(func(d directory.Directory) {
		if service := p.instance.Service; service.Encapsulation == bgpview.VXLAN {
			retired = !s.local[service] && d.Kernel.Tunnel(evpn.VNI(service.ID)) == nil
		} else {
			retired = d.Kernel.LinkByName(p.EVI) == nil
		}
	})
	return retired
}

func (s *survey) advertises(p *pair) bool { return s.services[p.PE][p.advertised] }

// hasRenumbered reports whether the routes of a next hop that has gone now come with another.
func (s *survey) hasRenumbered(p *pair) bool {
	return !s.present[p.PE] && s.routers[p.instance.Sample.RD]
}
