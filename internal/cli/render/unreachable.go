package render

import (
	"cmp"
	"fmt"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/report"
)

// Unreachable writes the unreachability routes, a line for each reporter.
func (p *Printer) Unreachable(routes show.Page[unreach.Route]) {
	var rows [][]Text
	for _, route := range routes.Rows {
		for _, r := range route.Reports {
			rows = append(rows, Cells(route.Prefix.String(), when(route.EVPN, route.RD.String()), join(route.RouteTargets, " "),
				r.ID.String(), fmt.Sprint(r.ASN), r.Reason.String(), ago(r.Since()), cmp.Or(unlessZero(r.Peer), "this PE"), when(r.Stale, "stale")))
		}
	}
	pageOfRows(p, routes, "unreachable prefixes", []string{"PREFIX", "RD", "ROUTE TARGETS", "REPORTER", "AS", "REASON", "SINCE", "FROM", "FLAGS"}, rows)
}

// UPA writes the unreachable prefix announcements, and why each rejected one was.
func (p *Printer) UPA(routes show.Page[upa.Route]) {
	headings := []string{"PREFIX", "AGGREGATE", "ORIGIN", "AS", "FORM", "FROM", "RECEIVED", "FLAGS", "STATE"}
	page(p, routes, "UPAs", headings, func(r upa.Route) []Text {
		state := Good.Of("valid")
		if !r.Valid {
			state = Bad.Of(fmt.Sprintf("rejected, %s: %s", r.Rejection, r.Detail))
		}
		return append(Cells(r.Prefix.String(), unlessZero(r.Aggregate), unlessZero(r.Origin), unlessZero(r.ASN), string(r.Form),
			cmp.Or(unlessZero(r.Peer), "this PE"), ago(r.Received), words(when(r.Drop, "drop"), when(r.Stale, "stale"))), state)
	})
}

// Reported confirms a new report.
func (p *Printer) Reported(r report.Receipt) { p.receipt("reported", "sent to", r) }

// Cleared confirms the end of a report.
func (p *Printer) Cleared(r report.Receipt) { p.receipt("cleared", "withdrawn from", r) }

func (p *Printer) receipt(verb, towards string, r report.Receipt) {
	p.Printf("%s %s: %s\n", verb, Strong.Of(r.Prefix.String()), list(cmp.Or(when(r.UPA, "UPA"), r.Reason.String()),
		named("aggregate", unlessZero(r.Aggregate)), named("EVI", unlessZero(r.EVI)), named("RD", unlessZero(r.RD)),
		named(towards, join(r.Peers, " "))))
	p.notes(r.Notes)
}
