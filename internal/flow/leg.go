package flow

import (
	"context"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

const (
	// maxHops is how many PEs a packet may cross, and maxVisits how many are armed for all its branches.
	maxHops   = 6
	maxVisits = 16
	// maxTries bounds the packets of one direction. A new one is sent whenever the
	// last was stopped on a way that had not been foreseen.
	maxTries = 6
)

// A leg is the work on one direction.
type leg struct {
	*trace
	start  origin
	packet packet.Packet
	target party
	// solicits is the address of a request by ARP or ND, which takes the packet's place.
	solicits netip.Addr

	// visits and crossings are where the packet may go, and devices what else each PE should watch.
	visits      []visit
	crossings   []crossing
	devices     map[netip.Addr][]string
	predictions map[visit]prediction

	// untraced has the reason for each PE where only the model is asked.
	untraced map[netip.Addr]error
	armed    []netip.Addr
	// outdated tells that this try has learned something that the PEs were not armed with.
	outdated bool
}

// A visit is a packet's arrival at a PE.
type visit struct {
	pe      netip.Addr
	arrival hop.Arrival
	flow    packet.Flow
}

// A crossing is a way to another PE: a VTEP, or a PE and its label.
type crossing struct {
	to    netip.Addr
	label evpn.Label
}

type prediction struct {
	branches []hop.Passage
	err      error
}

func (t *trace) newLeg(start origin, p packet.Packet, target party) *leg {
	return &leg{
		trace: t, start: start, packet: p, target: target,
		devices: map[netip.Addr][]string{}, predictions: map[visit]prediction{}, untraced: map[netip.Addr]error{},
	}
}

// predict follows a flow with the model alone.
func (t *trace) predict(ctx context.Context, start origin, flow packet.Flow, target party) []hop.Passage {
	p := t.opening
	p.Flow = flow
	return t.newLeg(start, p, target).follow(ctx)
}

// run follows the packet, and leaves the PEs armed: the answer needs the
// connections that they have tracked.
func (l *leg) run(ctx context.Context) []hop.Passage {
	if l.start.pe.IsValid() {
		l.foresee(ctx, l.first())
	}
	for try := 0; try < maxTries && ctx.Err() == nil; try++ {
		l.outdated = false
		l.arm(ctx)
		if !l.outdated {
			if passages := l.follow(ctx); !l.outdated {
				return passages
			}
		}
		l.disarm(ctx)
	}
	for _, v := range l.visits {
		l.giveUp(v.pe, errWandering)
	}
	l.outdated = false
	return l.follow(ctx)
}

func (l *leg) first() visit {
	return visit{pe: l.start.pe, arrival: l.start.arrival, flow: l.packet.Flow}
}

func (l *leg) taskOf(v visit) hop.Task {
	target, _ := l.target.at(v.pe)
	task := hop.Task{Packet: l.packet, Arrival: v.arrival, Target: target.Host, Solicits: l.solicits}
	task.Packet.Flow = v.flow
	return task
}

func (l *leg) predictAt(ctx context.Context, v visit) prediction {
	if known, ok := l.predictions[v]; ok {
		return known
	}
	reply, err := l.call(ctx, v.pe, hop.Call{Predict: new(l.taskOf(v))})
	if err == nil && len(reply.Branches) == 0 {
		err = errUnasked
	}
	l.predictions[v] = prediction{branches: reply.Branches, err: err}
	return l.predictions[v]
}

// foresee adds a visit, and all that the model says may follow it.
func (l *leg) foresee(ctx context.Context, v visit) {
	if slices.Contains(l.visits, v) || len(l.visits) == maxVisits {
		return
	}
	l.visits = append(l.visits, v)
	predicted := l.predictAt(ctx, v)
	if predicted.err != nil {
		l.giveUp(v.pe, predicted.err)
	}
	for _, branch := range predicted.branches {
		l.foreseeBeyond(ctx, branch.End)
	}
}

// foreseeBeyond reports whether an end leads to a PE in a way that is new.
func (l *leg) foreseeBeyond(ctx context.Context, end hop.End) bool {
	way := crossing{to: end.To, label: end.Exit.Label}
	if !end.GoesOn() || !end.To.IsValid() || slices.Contains(l.crossings, way) {
		return false
	}
	l.crossings = append(l.crossings, way)
	for _, next := range l.visitsAfter(end) {
		l.foresee(ctx, next)
	}
	return true
}

// visitsAfter returns where a packet that is sent on may arrive: at a PE, or at
// any of the twins that share a VTEP address. The target's own comes first.
func (l *leg) visitsAfter(end hop.End) []visit {
	var visits []visit
	for _, pe := range l.holders(end.To) {
		v := visit{pe: pe, arrival: end.Exit, flow: end.Flow}
		if _, hasTarget := l.target.at(pe); hasTarget {
			visits = slices.Insert(visits, 0, v)
		} else {
			visits = append(visits, v)
		}
	}
	return visits
}

func (t *trace) holders(address netip.Addr) []netip.Addr {
	var pes []netip.Addr
	for _, member := range t.roster.Members {
		if member.PE == address || slices.Contains(member.Addresses, address) {
			pes = append(pes, member.PE)
		}
	}
	if len(pes) == 0 {
		return []netip.Addr{address}
	}
	return pes
}

// predicted returns the model's passage, and says why there is no other.
func (l *leg) predicted(ctx context.Context, v visit) hop.Passage {
	predicted := l.predictAt(ctx, v)
	if predicted.err != nil {
		return l.unasked(v.pe, predicted.err)
	}
	passage := predicted.branches[0]
	if why := l.untraced[v.pe]; why != nil {
		passage.NotChecked = append([]string{finding.FlowPredicted(v.pe, why.Error()).String()}, passage.NotChecked...)
	}
	return passage
}
