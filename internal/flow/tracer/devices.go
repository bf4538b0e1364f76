package tracer

import (
	"encoding/binary"
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// exitCounters are chains that begin with a counter for each watched device.
type exitCounters struct {
	reached, bare, wrapped, held *chain
}

func (r *ruleset) fillDevices(t *table) {
	r.counters = exitCounters{
		reached: r.counter(t, "count-reached"),
		bare:    r.counter(t, "count-bare"),
		wrapped: r.counter(t, "count-wrapped"),
		held:    r.counter(t, "count-held"),
	}
	watch := r.watcher(t)
	unseal := r.labelOpener(t)
	reach := r.egressWatcher(t)
	pass := r.egressGuard(t)
	for _, device := range r.devices {
		hook := func(name string, hook *nftables.ChainHook, priority *nftables.ChainPriority) *chain {
			return t.hook(fmt.Sprintf("%s-%d", name, device.Index), hook, priority, device.Name)
		}
		hook(string(Ingress), nftables.ChainHookIngress, first).rule(jump(watch)).rule(labelled, jump(unseal))
		untraceTagged(hook("egress", nftables.ChainHookEgress, first)).rule(jump(reach))
		hook("last-egress", nftables.ChainHookEgress, last).rule(jump(pass))
	}
}

func (r *ruleset) counter(t *table, name string) *chain {
	c := t.chain(name)
	for _, device := range r.devices {
		c.rule(leavesBy(device.Index), count)
	}
	return c
}

var tagged = []statement{etherTypeIs(unix.ETH_P_8021Q), etherTypeIs(unix.ETH_P_8021AD)}

func etherTypeIs(etherType uint16) statement {
	const etherTypeAt = 12
	return has(expr.PayloadBaseLLHeader, etherTypeAt, binary.BigEndian.AppendUint16(nil, etherType))
}

// untraceTagged keeps the kernel from tracing a tagged frame at an egress hook.
// It would fail to write the event and warn, which a host may be set to panic
// on (nf_trace_fill_ll_header).
func untraceTagged(c *chain) *chain {
	for _, tag := range tagged {
		c.rule(tag, traceOff)
	}
	return c
}

func (r *ruleset) labelOpener(t *table) *chain {
	c := t.chain("unseal")
	for _, f := range packet.Forms() {
		if f.Wrapping == packet.MPLS && !r.plan.Packet.Live {
			c.rule(r.plan.match(f), unsealLabel(f))
		}
	}
	return c
}

func (r *ruleset) egressWatcher(t *table) *chain {
	tracing := t.chain(reachedChain).rule(r.trace())
	reached := t.chain("reach").rule(jump(r.counters.reached))
	for _, tag := range tagged {
		reached.rule(tag, accept)
	}
	reached.rule(goTo(tracing))
	watch := r.sorter(t, "watch-egress", whateverWrapping(reached))
	for _, refusal := range r.plan.refusals() {
		watch.rule(refusal, drop)
	}
	return watch
}

// egressGuard adds the last chain that the packet meets on a device. VXLAN has
// been judged by then, in the hook postrouting.
func (r *ruleset) egressGuard(t *table) *chain {
	wrapped := r.counters.wrapped
	if r.plan.Packet.Live {
		return r.sorter(t, "guard", branches{packet.Bare: r.counters.bare, packet.VXLAN: wrapped, packet.MPLS: wrapped})
	}
	stop := t.chain("stop")
	for _, device := range r.devices {
		switch device.role {
		case Inside:
			stop.rule(leavesBy(device.Index), accept)
		case Shaped:
			stop.rule(leavesBy(device.Index), addressToSender, accept)
		}
	}
	stop.rule(drop)
	bare := t.chain("guard-bare").rule(jump(r.counters.bare)).rule(goTo(stop))

	seal := t.chain("seal")
	for _, f := range packet.Forms() {
		for _, label := range r.plan.Labels {
			if f.Wrapping == packet.MPLS {
				seal.rule(r.plan.match(f), sealLabel(f, label), goTo(wrapped))
			}
		}
	}
	seal.rule(jump(r.counters.held)).rule(drop)
	labels := t.chain("guard-labels").rule(labelled, goTo(seal)).rule(goTo(bare))
	return r.sorter(t, "guard", branches{packet.Bare: bare, packet.VXLAN: wrapped, packet.MPLS: labels})
}

// exits reads the counters. Those that the packet meets first are read first,
// so that one in flight is not taken for dropped between them.
func (r *ruleset) exits() (map[int]Exit, error) {
	exits := map[int]Exit{}
	for _, counter := range []struct {
		chain *chain
		note  func(*Exit)
	}{
		{r.counters.reached, func(e *Exit) { e.Reached = true }},
		{r.counters.bare, func(e *Exit) { e.Bare = true }},
		{r.counters.wrapped, func(e *Exit) { e.Wrapped = true }},
		{r.counters.held, func(e *Exit) { e.Held = true }},
	} {
		rules, err := r.firewall.GetRules(counter.chain.Table, counter.chain.Chain)
		if err != nil {
			return nil, fmt.Errorf("reading the counters: %w", err)
		}
		for i, rule := range rules {
			if counted(rule) {
				exit := exits[r.devices[i].Index]
				counter.note(&exit)
				exits[r.devices[i].Index] = exit
			}
		}
	}
	return exits, nil
}

func counted(rule *nftables.Rule) bool {
	for _, e := range rule.Exprs {
		if counter, ok := e.(*expr.Counter); ok {
			return counter.Packets > 0
		}
	}
	return false
}
