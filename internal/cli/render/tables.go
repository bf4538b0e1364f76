package render

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// mostPEsShown keeps a row of a large fabric on one line.
const mostPEsShown = 4

func page[R any](p *Printer, page show.Page[R], noun string, headings []string, row func(R) []Text) {
	rows := make([][]Text, len(page.Rows))
	for i, r := range page.Rows {
		rows[i] = row(r)
	}
	pageOfRows(p, page, noun, headings, rows)
}

func pageOfRows[R any](p *Printer, page show.Page[R], noun string, headings []string, rows [][]Text) {
	if len(rows) == 0 {
		p.Printf("no %s\n", noun)
	} else {
		p.Table(headings, rows)
	}
	if page.Next != "" {
		p.Printf("%d of %d %s shown: narrow the filter, or add --all\n", len(page.Rows), page.Total, noun)
	}
	p.notes(page.Notes)
}

// Peers writes the BGP sessions.
func (p *Printer) Peers(peers show.Page[show.Peer]) {
	page(p, peers, "BGP peers", []string{"PEER", "AS", "ROUTER ID", "STATE", "FOR", "ROUTES", "FAMILIES", "LAST ERROR"}, func(peer show.Peer) []Text {
		var families []string
		for _, f := range peer.Families {
			if f.Negotiated || f.Routes > 0 {
				remarks := list(unlessZero(f.Routes), when(f.StaleRoutes > 0, fmt.Sprint(f.StaleRoutes, " stale")),
					when(f.Negotiated && !f.EndOfRIB, "loading"), when(f.Incomplete, "incomplete"))
				families = append(families, f.Family.String()+when(remarks != "", " ("+remarks+")"))
			}
		}
		row := Cells(peer.Address.String(), fmt.Sprint(peer.ASN), unlessZero(peer.RouterID), "", Age(time.Since(peer.Since)),
			strconv.Itoa(peer.Routes), list(families...), when(!peer.Established(), peer.LastError))
		row[3] = verdictStyle(peer.Established()).Of(peer.State)
		return row
	})
}

// Routes writes routes of the BGP view.
func (p *Printer) Routes(routes show.Page[show.Route]) {
	headings := []string{"KIND", "RD", "ROUTE", "NEXT HOP", "VNI", "LABEL", "ROUTE TARGETS", "ROUTER MAC", "PEER", "FLAGS"}
	page(p, routes, "routes", headings, func(r show.Route) []Text {
		route := words(unlessZero(r.MAC), unlessZero(r.IP), unlessZero(r.Prefix), named("gateway", unlessZero(r.Gateway)),
			named("esi", unlessZero(r.ESI)), named("tag", unlessZero(r.Tag)))
		return Cells(r.Kind, unlessNil(r.RD), route, unlessZero(r.NextHop), list(unlessNil(r.VNI), unlessNil(r.L3VNI)),
			list(unlessNil(r.Label), unlessNil(r.L3Label)), join(r.RouteTargets, " "), unlessZero(r.RouterMAC), unlessZero(r.Peer),
			words(when(r.Own, "own"), when(r.UPANextHop, "upa-next-hop"), when(r.Stale, "stale")))
	})
}

// FIB writes entries of the kernel.
func (p *Printer) FIB(entries show.Page[show.Entry]) {
	page(p, entries, "kernel entries", []string{"KIND", "IN", "ENTRY", "TO", "FLAGS"}, func(e show.Entry) []Text {
		hops := make([]string, len(e.NextHops))
		for i, h := range e.NextHops {
			hops[i] = words(unlessZero(h.Address), named("dev", h.Device), named("labels", join(h.Labels, "/")),
				named("VNI", unlessZero(h.VNI)), when(h.Dead, "(down)"))
		}
		return Cells(e.Kind, cmp.Or(named("VNI", unlessZero(e.VNI)), named("VRF", e.VRF), tableName(e.Table), words(e.Bridge, named("VLAN", unlessZero(e.VLAN)))),
			words(unlessZero(e.IP), unlessZero(e.MAC), unlessZero(e.Prefix), unlessZero(e.Label)), list(hops...), words(e.Flags...))
	})
}

func tableName(table uint32) string {
	switch table {
	case netlinkfib.TableMain:
		return "table main"
	case netlinkfib.TableLocal:
		return "table local"
	}
	return named("table", unlessZero(table))
}

// EVIs writes the services.
func (p *Printer) EVIs(evis show.Page[show.EVI]) {
	headings := []string{"VNI", "LABELS", "ID", "NAME", "STATE", "DEVICE", "BRIDGE", "VLAN", "VRF", "RD", "ROUTE TARGETS", "OTHER PES"}
	page(p, evis, "EVIs", headings, func(e show.EVI) []Text {
		pes := join(e.PEs[:min(len(e.PEs), mostPEsShown)], " ") + when(len(e.PEs) > mostPEsShown, fmt.Sprintf(" and %d more", len(e.PEs)-mostPEsShown))
		row := Cells(unlessZero(e.VNI), join(e.Labels, " "), unlessZero(e.ID), e.Name, "", e.Device, e.Bridge, unlessZero(e.VLAN), e.VRF,
			unlessNil(e.RD), join(e.RouteTargets, " "), pes)
		row[4] = verdictStyle(e.State == "up").Of(e.State)
		return row
	})
}

// words joins the parts that are not empty with spaces.
func words(parts ...string) string {
	return strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
}
