package probe

import (
	"context"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// offeredAddresses is how many destinations a multipath trace lets the routers sort onto their next hops.
const offeredAddresses = 255

// branch is the state of a trace just before one hop (RFC 8029 section 4.6).
type branch struct {
	first  *firstHop
	parent int
	// depth counts hops from this host; ttl is that of the label at position.
	depth    int
	ttl      uint8
	position int
	// mapping is how the hop before says the request will arrive.
	mapping echo.Downstream
	// addresses are the destinations that take this branch.
	addresses []netip.Addr
	fecs      []fec.FEC
	// last is the hop that answered last, and expected the next hop that it named.
	last, expected netip.Addr
	silent         int
}

func (t *tracer) traceLabels(ctx context.Context) {
	hops, addresses := t.plan.hops, []netip.Addr{t.destinationOf(0)}
	if !t.Multipath && len(hops) > 1 {
		hops = hops[:1]
		t.noteOtherPaths("this host")
	}
	for flow := 1; t.Multipath && flow < offeredAddresses; flow++ {
		addresses = append(addresses, t.destinationOf(flow))
	}
	for i := range hops {
		hop := &hops[i]
		b := branch{
			first: hop, depth: 1, ttl: 1, addresses: addresses, fecs: t.plan.fecs,
			last: t.plan.from.Source, expected: hop.gateway,
		}
		b.mapping = echo.Downstream{MTU: uint16(min(hop.link.MTU, 1<<16-1)), Address: hop.gateway, Interface: hop.gateway}
		if !hop.gateway.IsValid() {
			b.mapping.Address = echo.AllRouters(t.plan.from.Source.Is6())
		}
		for _, label := range t.plan.stack(hop) {
			b.mapping.Labels = append(b.mapping.Labels, echo.DownstreamLabel{Label: label})
		}
		if len(hop.labels) == 0 {
			b.mapping.Labels = slices.Insert(b.mapping.Labels, 0, echo.DownstreamLabel{Label: evpn.ImplicitNull})
		}
		t.follow(ctx, b)
	}
}

func (t *tracer) noteOtherPaths(node string) {
	t.plan.note("%s has further ECMP next hops; --multipath follows them all", node)
}

// follow asks one hop, and then those behind it.
func (t *tracer) follow(ctx context.Context, b branch) {
	if b.depth > t.MaxHops || len(t.hops) >= maxTraceHops {
		t.giveUp(finding.ProbeLabelLoop(t.MaxHops, maxTraceHops).At(finding.Local))
		return
	}
	req := t.askRouter(ctx, &b)
	if req.sendError != nil || req.fate == overLimit {
		t.evidence.add(req)
		return
	}
	if ctx.Err() != nil {
		return
	}
	hop := Hop{Parent: b.parent, TTL: b.depth, Labels: labelsOf(&b.mapping), MTU: int(b.mapping.MTU)}
	if t.Multipath {
		hop.Destination = req.destination
	}
	a := req.reply
	if a == nil {
		if b.silent == 0 {
			hop.Address = b.expected
		}
		t.passSilence(ctx, b, t.add(hop, req, nil))
		return
	}
	if a.passes() && len(b.fecs) > len(t.plan.fecs) && int(a.message.ReturnSubcode) > len(t.plan.fecs) {
		b.fecs = b.fecs[1:] // the end of a tunnel that was pushed on the way: ask the same hop about the rest
		t.follow(ctx, b)
		return
	}
	for i := range a.message.Downstreams {
		d := &a.message.Downstreams[i]
		hop.Downstream = append(hop.Downstream, Downstream{Address: d.Address, Labels: labelsOf(d), MTU: int(d.MTU)})
	}
	hop.OK = switches(a, b.last) && !t.stuck(&b, a)
	id := t.add(hop, req, a)
	if !hop.OK {
		t.evidence.add(req)
		return
	}
	t.evidence.passedOn = appendNew(t.evidence.passedOn, causesIn(a)...)
	t.fork(ctx, b, id, a)
}

// switches reports whether a hop passes the request on. One that validates nothing may, unless it has answered already.
func switches(a *answer, last netip.Addr) bool {
	switch a.message.ReturnCode {
	case echo.CodeLabelSwitched, echo.CodeFECChange, echo.CodeUpstreamUnknown, echo.CodeSeeDownstream:
		return true
	case echo.CodeNone:
		return a.From.Addr() != last
	default:
		return false
	}
}

// stuck reports whether a hop switches the service label, which no request gets past with its TTL of 1.
func (t *tracer) stuck(b *branch, a *answer) bool {
	stack, n := t.plan.stack(b.first), t.plan.serviceLabels
	return n > 0 && n <= len(stack) && (a.From.Addr() == b.last || slices.Equal(labelsOf(&b.mapping), stack[len(stack)-n:]))
}

// passSilence goes on without knowing how the request will arrive (RFC 8029 section 4.8).
func (t *tracer) passSilence(ctx context.Context, b branch, id int) {
	b.silent++
	if b.silent < maxSilentHops {
		if t.Multipath {
			t.plan.note("a silent hop names no next hops, so only one path beyond it was traced")
		}
		t.follow(ctx, t.blind(b, id))
		return
	}
	source := t.plan.from.Source
	fault := finding.ProbeNothingBeyond(b.last)
	if b.expected.IsValid() {
		fault = finding.ProbeNextHopDrops(b.last, b.expected, source)
	}
	if b.last == source {
		t.giveUp(fault.At(finding.Local))
	} else {
		t.giveUp(fault.On(b.last))
	}
}

func (t *tracer) blind(b branch, parent int) branch {
	b.parent = parent
	b.depth++
	b.ttl++
	b.mapping = echo.Downstream{Legacy: b.mapping.Legacy, Address: echo.AllRouters(t.plan.from.Source.Is6())}
	return b
}

// fork follows each next hop that some of the branch's destinations take.
func (t *tracer) fork(ctx context.Context, b branch, id int, a *answer) {
	downstreams, followed := a.message.Downstreams, 0
	b.last = a.From.Addr()
	b.expected = netip.Addr{}
	b.silent = 0
	for i := range downstreams {
		d, next := &downstreams[i], t.blind(b, id)
		if len(downstreams) > 1 {
			taken := d.Multipath.AppendAddresses(nil)
			next.addresses = slices.DeleteFunc(taken, func(a netip.Addr) bool { return !slices.Contains(b.addresses, a) })
			if len(next.addresses) == 0 {
				continue
			}
		}
		followed++
		isSwitched := d.ReturnCode == echo.CodeLabelSwitched || d.ReturnCode == echo.CodeFECChange
		if a.message.ReturnCode == echo.CodeSeeDownstream && !isSwitched {
			branchVerdict := *a
			branchVerdict.message.ReturnCode = d.ReturnCode
			branchVerdict.message.ReturnSubcode = d.ReturnSubcode
			t.evidence.addReply(&branchVerdict)
			continue
		}
		next.mapping = *d
		next.expected = d.Address
		next.fecs = changeFECs(b.fecs, d.Changes)
		if d.MTU > 0 && d.MTU < b.mapping.MTU {
			t.plan.note("the MTU falls from %d to %d between %s and %s; --sweep measures what gets through",
				b.mapping.MTU, d.MTU, b.last, d.Address)
		}
		t.aim(&next, &b, a)
		t.follow(ctx, next)
	}
	switch {
	case followed == 0:
		t.follow(ctx, t.blind(b, id))
	case followed < len(downstreams) && t.Multipath:
		t.plan.note("%s has next hops that no destination address steers these requests to; they were not traced", b.last)
	case followed < len(downstreams):
		t.noteOtherPaths(b.last.String())
	}
}

// aim chooses the label whose TTL is to run out at the next hop. Linux gives a
// popped label's TTL to no label below, so the limit moves down the stack.
func (t *tracer) aim(next, b *branch, a *answer) {
	stack, left := len(t.plan.stack(b.first)), len(labelsOf(&next.mapping))
	switch position := stack - left; {
	case len(next.mapping.Labels) == 0 || position >= stack-t.plan.serviceLabels:
	case position > b.position:
		next.position = position
		next.ttl = 1
		if int(a.message.ReturnSubcode) == left && next.mapping.Labels[0].Label != evpn.ImplicitNull {
			next.ttl++ // the hop has popped the labels above, and swaps this one itself
		}
	case left < len(labelsOf(&b.mapping)):
		// The label below kept the TTL of the tunnel's start, which outlasts the next hop.
		next.mapping = t.blind(*b, 0).mapping
		next.expected = netip.Addr{}
		t.plan.note("a tunnel ends after %s; the routers just beyond it may be missing from the trace", b.last)
	}
}

// changeFECs applies a hop's pushes and pops, unless they would leave nothing to ask about.
func changeFECs(stack []fec.FEC, changes []echo.FECChange) []fec.FEC {
	changed := stack
	for _, change := range changes {
		if change.Operation == echo.FECPush {
			changed = append([]fec.FEC{change.FEC}, changed...)
		} else if len(changed) > 0 {
			changed = changed[1:]
		}
	}
	if len(changed) == 0 || len(changed) > echo.MaxFECs {
		return stack
	}
	return changed
}

// labelsOf returns the labels that are on the wire.
func labelsOf(d *echo.Downstream) []evpn.Label {
	labels := []evpn.Label{}
	for _, l := range d.Labels {
		if l.Label != evpn.ImplicitNull && l.Label != evpn.GAL {
			labels = append(labels, l.Label)
		}
	}
	return labels
}
