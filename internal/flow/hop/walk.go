package hop

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxBranches is how many ways through one PE are followed.
const maxBranches = 8

// A branch is one way that the model finds through this kernel.
type branch struct {
	forward.End
	steps []forward.Step
	// undecided says what the walk passed without deciding.
	undecided []string
}

// walk returns the branches that matter for a task, those that are dropped first.
func (k kernel) walk(task Task) ([]branch, error) {
	if err := task.Packet.Flow.Check(); err != nil {
		return nil, err
	}
	at, err := k.entryOf(task)
	if err != nil {
		return nil, err
	}
	modelled := modelOf(task, at)
	branches := k.walkOnce(&modelled)
	if slices.ContainsFunc(branches, branch.isCopy) {
		branches = k.copyFor(task.Target, branches, modelled)
	}
	slices.SortStableFunc(branches, func(a, b branch) int { return cmp.Compare(a.rank(), b.rank()) })
	return branches[:min(len(branches), maxBranches)], nil
}

func modelOf(task Task, at forward.Entry) forward.Packet {
	flow := task.Packet.Flow
	header := task.Arrival.Ethernet
	modelled := forward.Packet{
		At: at, SourceMAC: header.Source, DestinationMAC: header.Destination, Tag: header.VLAN,
		Source: forward.HostPrefix(flow.Source.Addr()), Destination: forward.HostPrefix(flow.Destination.Addr()),
		TowardVTEP: task.Target.VTEP,
	}
	if task.Solicits.IsValid() {
		modelled.Solicits = true
		modelled.Destination = forward.HostPrefix(task.Solicits)
		return modelled
	}
	modelled.Protocol = flow.ProtocolNumber()
	modelled.Size = task.Packet.Size
	if flow.Protocol != packet.ICMP {
		modelled.SourcePort = flow.Source.Port()
		modelled.DestinationPort = flow.Destination.Port()
	}
	return modelled
}

func (k kernel) entryOf(task Task) (forward.Entry, error) {
	switch arrival := task.Arrival; {
	case arrival.Port != "":
		port, err := k.named(arrival.Port)
		return forward.OnLink(port), err
	case arrival.VNI != 0:
		return forward.InVNI(arrival.VNI), nil
	case arrival.Label != 0:
		return forward.UnderLabels(nil, []evpn.Label{arrival.Label}), nil
	}
	table, err := k.tableFor(task.Arrival.EVI, task.Packet.Flow.Destination.Addr())
	return forward.InTable(table), err
}

// tableFor returns the table of an EVI or, without one, of the only VRF that has a route for an address.
func (k kernel) tableFor(evi string, address netip.Addr) (uint32, error) {
	if evi != "" {
		ref, err := k.Resolve(evi)
		named, _ := k.OfService(ref.Service)
		return cmp.Or(ref.Table, named.Table(), netlinkfib.TableMain), err
	}
	routes := slices.DeleteFunc(k.Kernel.AppendCovering(make([]netlinkfib.Route, 0, forward.MaxEnds), address),
		func(r netlinkfib.Route) bool {
			return k.Kernel.VRF(r.Table) == nil || r.Type != netlinkfib.RouteUnicast
		})
	switch {
	case len(routes) == 0:
		return netlinkfib.TableMain, nil
	case len(routes) > 1 && routes[0].Prefix == routes[1].Prefix:
		return 0, fmt.Errorf("the VRFs %s and %s both have a route for %s: choose one with --evi",
			k.Kernel.VRF(routes[0].Table).Name, k.Kernel.VRF(routes[1].Table).Name, address)
	}
	return routes[0].Table, nil
}

func (k kernel) walkOnce(modelled *forward.Packet) []branch {
	walk := new(forward.Walker).Walk(k.Kernel, modelled)
	var undecided []string
	for _, fault := range walk.Undecided {
		undecided = append(undecided, fault.String())
	}
	var branches []branch
	for i := range walk.Ends {
		branches = append(branches, branch{End: walk.Ends[i], steps: walk.Path(&walk.Ends[i]), undecided: undecided})
	}
	return branches
}

// copyFor picks the copies of a flood that are on their way to a host. If there
// is none, it has the model say what becomes of the one that should be.
func (k kernel) copyFor(target Host, copies []branch, modelled forward.Packet) []branch {
	toward := k.Kernel.LinkByName(target.Port)
	if target.PE != k.self {
		toward = nil
		if tunnel := k.Kernel.Tunnel(target.VNI); tunnel != nil {
			toward = tunnel.Device
		}
	}
	if toward == nil {
		return copies
	}
	if wanted := slices.DeleteFunc(copies, func(b branch) bool { return !b.meets(toward) }); len(wanted) > 0 {
		return wanted
	}
	modelled.TowardPort = toward
	return k.walkOnce(&modelled)
}

func (b branch) isCopy() bool {
	return slices.ContainsFunc(b.steps, func(s forward.Step) bool { return s.Stage == forward.StageFDB && s.Link == nil })
}

func (b branch) meets(link *netlinkfib.Link) bool {
	return b.Port == link || slices.ContainsFunc(b.steps, func(s forward.Step) bool { return s.Leaving && s.Link == link })
}

func (b branch) rank() int {
	if b.Outcome == forward.Dropped {
		return 0
	}
	return 1
}

// endOf puts the end of a branch as other PEs get it.
func (k kernel) endOf(b branch, task Task) End {
	if b.Outcome == forward.Dropped {
		end := Drop(b.Fault)
		end.Device = cmp.Or(end.Device, nameOf(b.Link))
		return end
	}
	end := End{Outcome: b.Outcome, Device: nameOf(b.Link), Flow: task.Packet.Flow}
	end.Exit.Ethernet = packet.Ethernet{Source: b.SourceMAC, Destination: b.MAC, VLAN: b.Tag}
	switch b.Outcome {
	case forward.Delivered:
		end.Exit.Port = end.Device
	case forward.Tunnelled:
		end.Exit.VNI = b.Remote.RemoteVNI
		end.To = b.Remote.VTEP
	case forward.Resolving:
		end.To = b.Neighbor
	case forward.Labelled:
		if labels := b.Hop.Labels; len(labels) > 0 {
			end.Exit = Arrival{Label: labels[len(labels)-1]}
			end.To = cmp.Or(k.advertiser(b.Route.Prefix, end.Exit.Label), task.Target.PE)
		}
	}
	return end
}

// advertiser returns the PE whose VPN route has a label, if BGP knows it.
func (k kernel) advertiser(prefix netip.Prefix, label evpn.Label) netip.Addr {
	if k.View == nil {
		return netip.Addr{}
	}
	query := bgpview.Query{Kind: bgpview.VPN, Prefix: prefix, Service: bgpview.LabelService(label)}
	routes, _ := k.View.Lookup(query, make([]bgpview.Route, 0, maxBranches))
	for _, route := range routes {
		if !route.Own {
			return route.Path.NextHop
		}
	}
	return netip.Addr{}
}

func stepOf(s forward.Step) Step {
	step := Step{Stage: s.Stage, Device: nameOf(s.Link), VLAN: s.VLAN, VRF: nameOf(s.VRF), Text: s.String()}
	if s.Stage == forward.StageTunnel {
		step.VNI = evpn.VNI(s.Number)
	}
	return step
}
