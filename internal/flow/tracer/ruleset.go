package tracer

import (
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// Chains whose names tell an event's meaning. The others that do are named
// after a Wrapping or a Hook.
const (
	refusedChain = "refused"
	stoppedChain = "stopped"
	reachedChain = "reached"
)

// liveRate is how many times a second each table has a tenant's packet traced.
const liveRate = 200

var (
	first = nftables.ChainPriorityFirst
	last  = nftables.ChainPriorityLast

	// layerHooks are those that the bridge and IP have alike.
	layerHooks = map[Hook]*nftables.ChainHook{
		Prerouting:  nftables.ChainHookPrerouting,
		Input:       nftables.ChainHookInput,
		Forward:     nftables.ChainHookForward,
		Output:      nftables.ChainHookOutput,
		Postrouting: nftables.ChainHookPostrouting,
	}
)

// A watched device is one of the plan, as the kernel knows it.
type watched struct {
	*netlink.LinkAttrs
	role Role
}

// A ruleset is the three tables of a session.
type ruleset struct {
	plan     Plan
	name     string
	devices  []watched
	firewall *firewall
	counters exitCounters
}

// loadRuleset adds the tables. They stay until the ruleset is closed.
func loadRuleset(plan Plan, name string) (*ruleset, error) {
	r := &ruleset{plan: plan, name: name}
	for _, device := range plan.Devices {
		link, err := netlink.LinkByIndex(device.Index)
		if err != nil {
			return nil, fmt.Errorf("device %d: %w", device.Index, err)
		}
		r.devices = append(r.devices, watched{LinkAttrs: link.Attrs(), role: device.Role})
	}
	var err error
	r.firewall, err = openFirewall()
	if err != nil {
		return nil, err
	}
	if err := r.load(); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *ruleset) load() error {
	for _, part := range []struct {
		family nftables.TableFamily
		fill   func(*table)
		needs  feature
	}{
		{nftables.TableFamilyBridge, r.fillBridge, featureBridgeFamily},
		{nftables.TableFamilyINet, r.fillIP, featureInetFamily},
		{nftables.TableFamilyNetdev, r.fillDevices, featureNetdevFamily},
	} {
		t, err := r.firewall.ownTable(part.family, r.name)
		if err != nil {
			return err
		}
		part.fill(t)
		if err := r.firewall.Flush(); err != nil {
			if r.plan.Packet.Live {
				return missing(part.needs+", and "+featureLimit, err)
			}
			return missing(part.needs, err)
		}
	}
	return nil
}

func (r *ruleset) close() { _ = r.firewall.CloseLasting() }

// trace has the kernel report the packet, and all chains that it then meets.
func (r *ruleset) trace() statement {
	if !r.plan.Packet.Live {
		return traceOn
	}
	limit := &expr.Limit{Type: expr.LimitTypePkts, Rate: liveRate, Unit: expr.LimitTimeSecond, Burst: liveRate}
	return join(statement{limit}, traceOn)
}

// branches name the chain for each wrapping.
type branches map[packet.Wrapping]*chain

// sorter adds a chain that sends the packet on by its wrapping. Any other
// packet, and one whose wrapping is not listed, returns from it.
func (r *ruleset) sorter(t *table, name string, next branches) *chain {
	c := t.chain(name)
	for _, f := range packet.Forms() {
		if to := next[f.Wrapping]; to != nil {
			c.rule(r.plan.match(f), goTo(to))
		}
	}
	return c
}

func whateverWrapping(to *chain) branches {
	return branches{packet.Bare: to, packet.VXLAN: to, packet.MPLS: to}
}

// watcher adds the chain that traces the packet and ends what is said about it.
func (r *ruleset) watcher(t *table) *chain {
	marks := branches{}
	for _, wrapping := range []packet.Wrapping{packet.Bare, packet.VXLAN, packet.MPLS} {
		marks[wrapping] = t.chain(string(wrapping)).rule(r.trace())
	}
	refused := t.chain(refusedChain).rule(traceOn, drop)
	watch := r.sorter(t, "watch", marks)
	for _, refusal := range r.plan.refusals() {
		watch.rule(refusal, goTo(refused))
	}
	return watch
}

// watchLayer sees the packet before any other chain, at each hook of the bridge or of IP.
func (r *ruleset) watchLayer(t *table) map[Hook]*chain {
	watch := r.watcher(t)
	chains := map[Hook]*chain{}
	for hook, number := range layerHooks {
		chains[hook] = t.hook(string(hook), number, first, "").rule(jump(watch))
	}
	return chains
}
