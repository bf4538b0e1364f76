package probe

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// solicitPoll is how often the mirror is asked whether a neighbour has answered.
const solicitPoll = 5 * time.Millisecond

// resolveNeighbors finds the MAC of each first hop, and drops those that do not answer.
func (s *sender) resolveNeighbors(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, s.Timeout.Std())
	defer cancel()
	p := s.plan
	for i := range p.hops {
		if hop := &p.hops[i]; !s.lookUpNeighbor(hop) {
			_ = transport.Solicit(hop.gateway, hop.link.Index) // a failure shows as no answer
		}
	}
	unresolved := func(hop firstHop) bool { return !s.lookUpNeighbor(&hop) }
	for slices.ContainsFunc(p.hops, unresolved) && ctx.Err() == nil {
		time.Sleep(solicitPoll)
	}
	var resolved []firstHop
	for _, hop := range p.hops {
		if s.lookUpNeighbor(&hop) {
			resolved = append(resolved, hop)
		} else {
			p.fail(finding.ProbeHopSilent(hop.gateway, hop.link))
		}
	}
	p.hops = resolved
	if len(resolved) == 0 {
		p.via = ""
	}
}

func (s *sender) lookUpNeighbor(hop *firstHop) (known bool) {
	if !hop.mac.IsZero() || hop.link.HardwareType != unix.ARPHRD_ETHER {
		return true
	}
	s.prober.readKernel(func(kernel *netlinkfib.State) {
		if neighbor, ok := kernel.Neighbor(hop.link.Index, hop.gateway); ok && neighbor.State.Valid() {
			hop.mac = neighbor.MAC
			known = true
		}
	})
	return known
}
