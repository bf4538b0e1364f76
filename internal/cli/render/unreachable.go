package render

import (
	"cmp"
	"fmt"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/report"
)

// The listings of what is unreachable.
var (
	Unreachable = Listing[unreach.Route]{
		"unreachable prefixes",
		[]string{"PREFIX", "RD", "ROUTE TARGETS", "REPORTER", "AS", "REASON", "SINCE", "FROM", "FLAGS"},
		reporterLines,
	}
	UPA = Listing[upa.Route]{
		"UPAs", []string{"PREFIX", "AGGREGATE", "ORIGIN", "AS", "FORM", "FROM", "RECEIVED", "FLAGS", "STATE"},
		oneLine(upaLine),
	}
)

func reporterLines(route unreach.Route) (lines [][]Text) {
	for _, r := range route.Reports {
		lines = append(lines, Cells(
			route.Prefix.String(), when(route.EVPN, route.RD.String()), join(route.RouteTargets, " "),
			r.ID.String(), fmt.Sprint(r.ASN), r.Reason.String(), ago(r.Since()),
			cmp.Or(unlessZero(r.Peer), "this PE"), when(r.Stale, "stale")))
	}
	return lines
}

func upaLine(r upa.Route) []Text {
	state := Good.Of("valid")
	if !r.Valid {
		state = Bad.Of(fmt.Sprintf("rejected, %s: %s", r.Rejection, r.Detail))
	}
	line := Cells(r.Prefix.String(), unlessZero(r.Aggregate), unlessZero(r.Origin), unlessZero(r.ASN), string(r.Form),
		cmp.Or(unlessZero(r.Peer), "this PE"), ago(r.Received), words(when(r.Drop, "drop"), when(r.Stale, "stale")))
	return append(line, state)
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
