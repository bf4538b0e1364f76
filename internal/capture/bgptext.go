package capture

import (
	"fmt"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

func (p *page) update(r *Record) {
	u := r.BGP
	if r.Src.IsValid() {
		p.line("tcp", fmt.Sprintf("%s > %s", r.Src, r.Dst))
	}
	p.line("end of RIB", given("%s", u.EndOfRIB))
	for _, route := range u.Withdrawn {
		p.route("withdraws", route)
	}
	for _, route := range u.Announced {
		p.route("announces", route)
	}
	if marker := u.UPA; marker != nil {
		p.line("UPA", string(marker.Form)+" form", given("origin %s", marker.Origin),
			given("aggregate %s", marker.Aggregate), when(marker.Drop, "drop traffic"))
	}
	p.line("targets", words(u.RouteTargets, " "))
	p.line("attributes", given("AS path %s", words(u.ASPath, " ")), optional("LOCAL_PREF %d", u.LocalPref),
		optional("MED %d", u.MED), given("originator %s", u.OriginatorID), given("router MAC %s", u.RouterMAC),
		given("mobility sequence %d", u.MobilitySequence))
}

func (p *page) route(verb string, r Route) {
	services := given("VNI %s", words(r.VNIs, " and "))
	if len(r.Labels) > 0 {
		services = "label " + words(r.Labels, " and ") + given(" or %s", services)
	}
	encapsulation := given("%s", r.Encapsulation)
	if r.Inferred {
		encapsulation = "no encapsulation named"
	}
	name := r.Family.String()
	if r.Family == message.EVPN || r.Kind == notDecoded {
		name += " " + r.Kind
	}
	p.line(verb, name, given("%s", r.Prefix), given("%s", r.MAC), given("%s", r.IP),
		given("RD %s", r.RD), given("ESI %s", r.ESI), given("tag %d", r.Tag), given("gateway %s", r.Gateway),
		given("path ID %d", r.PathID), services, given("SID %s", words(r.SIDs, " and ")), encapsulation,
		given("next hop %s", r.NextHop))
	for _, reporter := range r.Reporters {
		p.line("  reporter", fmt.Sprintf("%s in AS %d", reporter.ID, reporter.ASN), reporter.Reason.String(),
			given("EVI %d", reporter.EVI), when(!reporter.Time.IsZero(), reporter.Time.Format(time.RFC3339)))
	}
}

func words[T any](values []T, separator string) string {
	return strings.Join(mapAll(values, func(value T) string { return fmt.Sprint(value) }), separator)
}

func optional(format string, value *uint32) string {
	if value == nil {
		return ""
	}
	return fmt.Sprintf(format, *value)
}
