package render

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// mostPEsShown keeps a row of a large fabric on one line.
const mostPEsShown = 4

// The listings of the agent's tables.
var (
	Peers = Listing[show.Peer]{
		"BGP peers", []string{"PEER", "AS", "ROUTER ID", "STATE", "FOR", "ROUTES", "FAMILIES", "LAST ERROR"},
		oneLine(peerLine),
	}
	Routes = Listing[show.Route]{
		"routes",
		[]string{
			"KIND", "RD", "ROUTE", "NEXT HOP", "ENCAP", "VNI", "LABEL", "SID", "SEQUENCE",
			"ROUTE TARGETS", "ROUTER MAC", "PEER", "FLAGS",
		},
		oneLine(routeLine),
	}
	FIB  = Listing[show.Entry]{"kernel entries", []string{"KIND", "IN", "ENTRY", "TO", "FLAGS"}, oneLine(entryLine)}
	EVIs = Listing[show.EVI]{
		"EVIs",
		[]string{
			"VNI", "LABELS", "ID", "NAME", "STATE", "DEVICE", "BRIDGE", "VLAN", "VRF",
			"RD", "ROUTE TARGETS", "OTHER PES", "REASON",
		},
		oneLine(eviLine),
	}
)

func peerLine(peer show.Peer) []Text {
	var families []string
	for _, f := range peer.Families {
		if f.Negotiated || f.Routes > 0 {
			remarks := list(unlessZero(f.Routes), when(f.StaleRoutes > 0, fmt.Sprint(f.StaleRoutes, " stale")),
				when(f.Negotiated && !f.EndOfRIB, "loading"), when(f.Incomplete, "incomplete"))
			families = append(families, f.Family.String()+when(remarks != "", " ("+remarks+")"))
		}
	}
	return slices.Concat(
		Cells(peer.Address.String(), fmt.Sprint(peer.ASN), unlessZero(peer.RouterID)),
		[]Text{verdictStyle(peer.Established()).Of(peer.State)},
		Cells(Age(time.Since(peer.Since)), strconv.Itoa(peer.Routes), list(families...),
			when(!peer.Established(), peer.LastError)))
}

func routeLine(r show.Route) []Text {
	route := words(unlessZero(r.MAC), unlessZero(r.IP), unlessZero(r.Prefix), named("gateway", unlessZero(r.Gateway)),
		named("esi", unlessZero(r.ESI)), named("tag", unlessZero(r.Tag)))
	flags := words(when(r.Own, "own"), when(r.Sticky, "sticky"), when(r.UPANextHop, "upa-next-hop"), when(r.Stale, "stale"))
	return Cells(r.Kind, unlessNil(r.RD), route, unlessZero(r.NextHop), r.Encapsulation,
		list(unlessNil(r.VNI), unlessNil(r.L3VNI)), list(unlessNil(r.Label), unlessNil(r.L3Label)),
		list(unlessZero(r.SID), unlessZero(r.L3SID)), unlessZero(r.MobilitySequence),
		join(r.RouteTargets, " "), unlessZero(r.RouterMAC), unlessZero(r.Peer), flags)
}

func entryLine(e show.Entry) []Text {
	hops := make([]string, len(e.NextHops))
	for i, h := range e.NextHops {
		hops[i] = words(unlessZero(h.Address), named("dev", h.Device), named("labels", join(h.Labels, "/")),
			named("VNI", unlessZero(h.VNI)), named("SID", unlessZero(h.SID)), when(h.Dead, "(down)"))
	}
	in := cmp.Or(named("VNI", unlessZero(e.VNI)), named("VRF", e.VRF), tableName(e.Table),
		words(e.Bridge, named("VLAN", unlessZero(e.VLAN))))
	entry := words(unlessZero(e.IP), unlessZero(e.MAC), unlessZero(e.Prefix), unlessZero(e.Label))
	return Cells(e.Kind, in, entry, list(hops...), words(e.Flags...))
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

func eviLine(e show.EVI) []Text {
	pes := join(e.PEs[:min(len(e.PEs), mostPEsShown)], " ") +
		when(len(e.PEs) > mostPEsShown, fmt.Sprintf(" and %d more", len(e.PEs)-mostPEsShown))
	reason := ""
	if len(e.Findings) > 0 {
		reason = e.Findings[0].Message
	}
	return slices.Concat(
		Cells(unlessZero(e.VNI), join(e.Labels, " "), unlessZero(e.ID), e.Name),
		[]Text{verdictStyle(e.State == show.Up).Of(string(e.State))},
		Cells(e.Device, e.Bridge, unlessZero(e.VLAN), e.VRF, unlessNil(e.RD), join(e.RouteTargets, " "), pes, reason))
}

// words joins the parts that are not empty with spaces.
func words(parts ...string) string {
	return strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
}
