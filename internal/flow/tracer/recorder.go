package tracer

import (
	"slices"
	"strings"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// maxVisits bounds the packets that a recorder keeps track of.
const maxVisits = 4096

// A recorder turns traces into the events of one session. The kernel does not
// say whose packet a trace is of. But the session's chain is the first of each
// hook, and it matches only the session's packet.
type recorder struct {
	table    string
	nameRule func(nftables.TableFamily, Rule) Rule

	visits     map[uint32]*visit
	events     []Event
	incomplete bool
}

// A visit is a packet at a hook.
type visit struct {
	position position
	wrapping packet.Wrapping
	// matched is true from the session's rule to the end of its chain.
	matched bool
	ours    bool
}

func (r *recorder) take(t trace) {
	if t.table != r.table && strings.HasPrefix(t.table, tablePrefix) {
		return
	}
	v := r.visit(t.id)
	if t.hasPosition {
		v.position = t.position
	}
	switch {
	case t.table == r.table:
		r.takeOwn(t, v)
	case v.ours && t.ends():
		event := v.event(Dropped, t)
		event.Rule = r.nameRule(t.family, Rule{Family: familyName(t.family), Table: t.table, Chain: t.chain, Handle: t.handle})
		r.record(event)
	}
}

func (r *recorder) takeOwn(t trace, v *visit) {
	switch t.chain {
	case string(packet.Bare), string(packet.VXLAN), string(packet.MPLS):
		v.wrapping = packet.Wrapping(t.chain)
		v.matched = true
	case reachedChain:
		v.matched = true
	case refusedChain:
		v.wrapping = packet.Bare
		r.record(v.event(Refused, t))
	case stoppedChain:
		r.record(v.event(Stopped, t))
	}
	name, _, _ := strings.Cut(t.chain, "-")
	if t.kind != unix.NFT_TRACETYPE_POLICY || name == "last" {
		return
	}
	v.ours = v.matched
	v.matched = false
	if v.ours && name != "egress" {
		event := v.event(Seen, t)
		event.Hook = Hook(name)
		r.record(event)
	}
}

func (r *recorder) visit(id uint32) *visit {
	if r.visits == nil || len(r.visits) >= maxVisits && r.visits[id] == nil {
		r.visits = map[uint32]*visit{}
	}
	if r.visits[id] == nil {
		r.visits[id] = &visit{}
	}
	return r.visits[id]
}

func (r *recorder) record(event Event) {
	switch {
	case slices.Contains(r.events, event):
	case len(r.events) == maxEvents:
		r.incomplete = true
	default:
		r.events = append(r.events, event)
	}
}

func (v *visit) event(kind EventKind, t trace) Event {
	event := Event{
		Kind: kind, Layer: IPLayer, Wrapping: v.wrapping,
		In: v.position.in, Out: v.position.out, Headers: v.position.headers,
	}
	switch t.family {
	case nftables.TableFamilyNetdev:
		event.Layer = DeviceLayer
	case nftables.TableFamilyBridge:
		event.Layer = BridgeLayer
	}
	if v.wrapping != packet.VXLAN {
		event.Headers.VNI = 0 // It would be the tenant's data.
	}
	return event
}
