package frr

import (
	"context"
	"errors"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

// ldpBindings has a row for each prefix and neighbour.
type ldpBindings struct {
	Bindings []struct {
		Prefix     netip.Prefix `json:"prefix"`
		LocalLabel string       `json:"localLabel"` // "-" for none
	} `json:"bindings"`
}

// labelTable is what the daemons asked zebra to install, by incoming label.
type labelTable map[uint32]struct {
	Nexthops []struct {
		Type    string       `json:"type"`
		Labels  []evpn.Label `json:"outLabelStack"`
		Address netip.Addr   `json:"nexthop"`
	} `json:"nexthops"`
}

// readLDP takes the local labels from ldpd. It knows its neighbours only by
// their IDs, so the next hops come from zebra.
func readLDP(ctx context.Context, show showFunc) ([]validate.Binding, error) {
	ldp, err := showJSON[ldpBindings](ctx, show, LDPD, "show mpls ldp binding json")
	if err != nil || len(ldp.Bindings) == 0 {
		return nil, err
	}
	table, err := showJSON[labelTable](ctx, show, Zebra, "show mpls table json")
	if errors.Is(err, ErrNotRunning) {
		err = nil
	}
	var bindings []validate.Binding
	seen := map[netip.Prefix]bool{}
	for _, row := range ldp.Bindings {
		label, notALabel := evpn.ParseLabel(row.LocalLabel)
		if notALabel != nil || !row.Prefix.IsValid() || seen[row.Prefix] {
			continue
		}
		seen[row.Prefix] = true
		if label.IsExplicitNull() {
			label = explicitNull(row.Prefix)
		}
		var hops []hop
		for _, nexthop := range table[uint32(label)].Nexthops {
			if nexthop.Type == "LDP" {
				hops = append(hops, hop{nexthop.Labels, nexthop.Address})
			}
		}
		bindings = append(bindings, bind(fec.LDP(row.Prefix), label, hops...)...)
	}
	return bindings, err
}
