package health

import (
	"cmp"
	"hash/crc32"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// deepSamples is how many hosts, and how many prefixes, a deep check probes for each pair.
const deepSamples = 3

// A sample is a route that a deep check probes.
type sample struct {
	*job
	route bgpview.Route
	rank  uint32
}

// sample picks the routes with the lowest hashes: spread over the table, yet the
// same in every run, so that a fault that was found stays found.
func (c *Checker) sample(request *Request, pairs []pair) [][]sample {
	index := make(map[instanceKey]int, len(pairs))
	for i := range pairs {
		if p := &pairs[i]; p.gone.IsZero() && p.advertised == p.instance.Service {
			index[instanceKey{p.PE, p.advertised}] = i
		}
	}
	hosts, prefixes := make([][]sample, len(pairs)), make([][]sample, len(pairs))
	for r := range c.view.All() {
		l2, l3 := r.Services()
		i, shared := index[instanceKey{r.Path.NextHop, l2}]
		// Nothing is routed to a MAC alone, or to a link-local address.
		if !shared && (r.Kind != bgpview.MACIP || r.IP.IsGlobalUnicast()) {
			i, shared = index[instanceKey{r.Path.NextHop, l3}]
		}
		switch {
		case !shared || r.Own:
		case r.Kind == bgpview.MACIP:
			hosts[i] = c.offer(hosts[i], r)
		case r.Kind == bgpview.IPPrefix || r.Kind == bgpview.VPN:
			prefixes[i] = c.offer(prefixes[i], r)
		}
	}
	for i := range pairs {
		hosts[i] = append(hosts[i], prefixes[i]...)
		for k := range hosts[i] {
			s := &hosts[i][k]
			s.job = &job{spec: request.complete(specFor(&s.route, pairs[i].advertised))}
		}
	}
	return hosts
}

func (c *Checker) offer(kept []sample, r bgpview.Route) []sample {
	addr := cmp.Or(r.IP, r.Prefix.Addr()).As16()
	rank := crc32.ChecksumIEEE(append(append(addr[:], r.MAC[:]...), byte(r.Prefix.Bits())))
	at, duplicate := slices.BinarySearchFunc(kept, rank, func(s sample, rank uint32) int { return cmp.Compare(s.rank, rank) })
	if duplicate || at == deepSamples || c.superseded(&r) {
		return kept
	}
	kept = slices.Insert(kept, at, sample{route: r, rank: rank})
	return kept[:min(len(kept), deepSamples)]
}

func specFor(r *bgpview.Route, service bgpview.Service) probe.Spec {
	spec := probe.Spec{Trusted: true, Kind: probe.Prefix, Target: r.Prefix.String(), PE: r.Path.NextHop, RD: new(r.RD), EVI: probe.EVIName(number(service))}
	switch {
	case r.Kind == bgpview.VPN:
		spec.Kind = probe.VPN
	case r.Kind == bgpview.MACIP && r.IP.IsValid():
		spec.Kind, spec.Target, spec.MAC = probe.Host, r.IP.String(), new(r.MAC)
	case r.Kind == bgpview.MACIP:
		spec.Kind, spec.Target = probe.MAC, r.MAC.String()
	}
	return spec
}

// stillHas tells a fault from a host that left while it was being probed.
func (c *Checker) stillHas(r *bgpview.Route) bool {
	query := routecheck.QueryFor(new(routecheck.FECOf(r)))
	query.NextHop = r.Path.NextHop
	return c.mayHave(query) && !c.superseded(r)
}

// mayHave is false only if the view certainly has no such route.
func (c *Checker) mayHave(query bgpview.Query) bool {
	var one [1]bgpview.Route
	routes, more := c.view.Lookup(query, one[:0])
	return len(routes) > 0 || more
}

// superseded reports whether r's MAC has moved to another PE, which BGP alone tells.
func (c *Checker) superseded(r *bgpview.Route) bool {
	_, moved := directory.Directory{View: c.view}.Superseding(r)
	return moved
}
