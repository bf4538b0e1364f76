package frr

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Bindings reads the labels of LDP and of segment routing in OSPF and IS-IS.
// A daemon that is not running has none. One that fails has none either and is
// named in the error, which comes with the others' bindings.
func (c Client) Bindings(ctx context.Context) ([]validate.Binding, error) {
	return readBindings(ctx, c.show)
}

func readBindings(ctx context.Context, show showFunc) ([]validate.Binding, error) {
	var all []validate.Binding
	var errs []error
	for _, read := range []func(context.Context, showFunc) ([]validate.Binding, error){readLDP, readOSPF, readISIS} {
		bindings, err := read(ctx, show)
		if !errors.Is(err, ErrNotRunning) {
			all, errs = append(all, bindings...), append(errs, err)
		}
	}
	return all, errors.Join(errs...)
}

// hop is one way in which a label is sent on.
type hop struct {
	labels  []evpn.Label
	address netip.Addr
}

// bind returns a binding for each usable hop, in a steady order, or one
// without a hop.
func bind(target fec.FEC, label evpn.Label, hops ...hop) []validate.Binding {
	if label > evpn.MaxLabel {
		return nil
	}
	local := validate.Binding{FEC: target, Label: label, HasLabel: true}
	var bindings []validate.Binding
	for _, h := range hops {
		if !h.address.IsValid() || h.address.IsUnspecified() || len(h.labels) == 0 || slices.Max(h.labels) > evpn.MaxLabel {
			continue
		}
		binding := local
		binding.OutLabels, binding.NextHop = h.labels, h.address
		bindings = append(bindings, binding)
	}
	if len(bindings) == 0 {
		return []validate.Binding{local}
	}
	slices.SortFunc(bindings, func(a, b validate.Binding) int {
		return cmp.Or(a.NextHop.Compare(b.NextHop), slices.Compare(a.OutLabels, b.OutLabels))
	})
	return bindings
}

// ownAdjacency binds the SID with which this router sends over a link.
func ownAdjacency(igp fec.Protocol, link fec.Adjacency, sid evpn.Label) []validate.Binding {
	return adjacency(igp, link, sid, hop{[]evpn.Label{evpn.ImplicitNull}, link.Remote})
}

// adjacencyToUs binds a neighbour's adjacency, which ends here with its SID
// popped. It is the receiving router that validates it (RFC 8287 section 7.4).
func adjacencyToUs(igp fec.Protocol, link fec.Adjacency) []validate.Binding {
	return adjacency(igp, link, evpn.ImplicitNull)
}

func adjacency(igp fec.Protocol, link fec.Adjacency, label evpn.Label, hops ...hop) []validate.Binding {
	if !link.Local.IsValid() || link.Local.BitLen() != link.Remote.BitLen() {
		return nil
	}
	link.Type = fec.AdjacencyIPv6
	if link.Local.Is4() {
		link.Type = fec.AdjacencyIPv4
	}
	return bind(fec.FEC{Type: fec.TypeAdjacency, Protocol: igp, Adjacency: link}, label, hops...)
}

func explicitNull(prefix netip.Prefix) evpn.Label {
	if prefix.Addr().Is4() {
		return evpn.IPv4ExplicitNull
	}
	return evpn.IPv6ExplicitNull
}
