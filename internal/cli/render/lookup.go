package render

import (
	"fmt"

	"github.com/lsp-ping/lsp-ping/internal/lookup"
)

// Lookup writes another PE's routes or EVIs.
func (p *Printer) Lookup(r lookup.Result) {
	noun, shown := "route", len(r.Routes)
	switch {
	case r.EVIs != nil:
		noun, shown = "EVI", len(r.EVIs)
		p.lookupEVIs(r.EVIs)
	case shown > 0:
		p.lookupRoutes(r.Routes)
	}
	count := when(shown < r.Total, fmt.Sprint(shown, " of ")) + Count(r.Total, noun)
	p.Printf("%s at %s: %s%s\n", Strong.Of(r.Target), r.PE.String(), Verdict(r.OK), when(r.Total > 0, ", "+count))
	p.Findings(r.Findings)
}

func (p *Printer) lookupRoutes(routes []lookup.Route) {
	var rows [][]Text
	for _, r := range routes {
		route := words(unlessZero(r.MAC), unlessZero(r.IP), unlessZero(r.Prefix),
			named("esi", unlessZero(r.ESI)), named("tag", unlessZero(r.Tag)))
		targets := words(join(r.RouteTargets, " "), when(r.MoreRouteTargets > 0, fmt.Sprintf("and %d more", r.MoreRouteTargets)))
		row := Cells(r.Kind, unlessNil(r.RD), route, unlessZero(r.NextHop), list(unlessZero(r.VNI), unlessZero(r.L3VNI)),
			list(unlessZero(r.Label), unlessZero(r.L3Label)), unlessZero(r.SID), targets, unlessZero(r.MobilitySequence),
			r.Device, r.VRF, words(when(r.Own, "own"), when(r.Sticky, "sticky"), when(r.Stale, "stale"), r.Type))
		rows = append(rows, append(row, installed(r.Installed)))
	}
	p.Table([]string{
		"KIND", "RD", "ROUTE", "NEXT HOP", "VNI", "LABEL", "SID", "ROUTE TARGETS", "SEQUENCE", "DEVICE", "VRF", "FLAGS",
		"INSTALLED",
	}, rows)
}

func installed(is *bool) Text {
	switch {
	case is == nil:
		return Plain.Of("")
	case *is:
		return Good.Of("yes")
	}
	return Faint.Of("no")
}

func (p *Printer) lookupEVIs(evis []lookup.EVI) {
	var rows [][]Text
	for _, e := range evis {
		row := Cells(unlessZero(e.VNI), unlessZero(e.Label), unlessZero(e.ID), e.Name, when(e.Routed, "routed"),
			e.Device, e.Bridge, unlessZero(e.VLAN), e.VRF)
		rows = append(rows, append(row, verdictStyle(e.State == lookup.Up).Of(string(e.State)), Plain.Of(e.Cause)))
	}
	if len(rows) > 0 {
		p.Table([]string{"VNI", "LABEL", "ID", "NAME", "KIND", "DEVICE", "BRIDGE", "VLAN", "VRF", "STATE", "CAUSE"}, rows)
	}
}
