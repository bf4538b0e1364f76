package doctor

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// FRR has no route-reflector-client for unreachability reports, so those that it learns by iBGP
// reach the agent only over a second session, which is eBGP.
const (
	reportAddress  = "127.0.0.3"
	reportNeighbor = "neighbor " + reportAddress
	reportASN      = "4199999999"
)

var (
	reportFamilies  = []message.Family{message.IPv4Unreachability, message.IPv6Unreachability}
	unicastFamilies = []message.Family{message.IPv4Unicast, message.IPv6Unicast}
)

// isForReports tells the second session from the side-session.
func (s Session) isForReports() bool {
	return len(s.Offered) > 0 && !slices.ContainsFunc(s.Offered, func(f message.Family) bool {
		return !slices.Contains(reportFamilies, f)
	})
}

func (r *router) learnsByIBGP() bool {
	return slices.ContainsFunc(r.fabricPeers(), func(peer frr.Neighbor) bool { return peer.Internal })
}

// A VRF has no loopback network for a second session.
func (r *router) needsReportSession() bool { return r.learnsByIBGP() && !r.inVRF() }

// reporterID returns a router ID that names this PE in the whole fabric. FRR refuses its own.
func (r *router) reporterID() netip.Addr {
	for _, peer := range r.fabricPeers() {
		if peer.Local.Is4() && peer.Local != r.bgp.RouterID {
			return peer.Local
		}
	}
	id := r.bgp.RouterID.As16()
	return netip.AddrFrom4([4]byte{127, id[13], id[14], id[15]})
}

func (r *router) planReports(plan *Plan, agent netip.Addr) {
	plan.Agent += "      upa: {send: true, form: community}\n"
	if r.needsReportSession() {
		plan.Agent += fmt.Sprintf("    - address: 127.0.0.1\n      local_address: %s\n      local_asn: %s\n"+
			"      families: [%s]\n", reportAddress, reportASN, names(reportFamilies))
	}
	plan.Agent += "      unreachability: {send: true}\n"
	plan.FRR += r.reportLines(agent)
	plan.note("This FRR takes unreachability reports and UPAs. Turning them on for the fabric's neighbours " +
		"resets those sessions, so only lsp-ping doctor prints the lines for that.")
}

// reportLines returns all that FRR needs to exchange reports and UPAs with the agent.
func (r *router) reportLines(agent netip.Addr) string {
	var lines []string
	for _, family := range unicastFamilies {
		// FRR gives a neighbour the labeled family or the unicast one, and the first is worth more.
		if !r.usesLabeled(family) {
			lines = append(lines, r.activation(agent, family)...)
		}
	}
	if !r.needsReportSession() {
		return r.instance(append(lines, linesOf(r.reportSettings(agent))...)...)
	}
	for _, setting := range []string{"remote-as " + reportASN, "passive", "update-source lo", "disable-connected-check"} {
		lines = append(lines, reportNeighbor+" "+setting)
	}
	lines = append(lines, addressFamily(message.IPv4Unicast, "no "+reportNeighbor+" activate"))
	lines = append(lines, linesOf(r.reportSettings(agent))...)
	for _, family := range reportFamilies {
		// Without a policy FRR exchanges nothing over eBGP (RFC 8212).
		policy := reportNeighbor + " route-map lsp-ping"
		lines = append(lines, addressFamily(family, policy+" in", policy+" out"))
	}
	return "route-map lsp-ping permit 10\nexit\n" + r.instance(lines...)
}

func (r *router) usesLabeled(unicast message.Family) bool {
	return slices.ContainsFunc(r.families(), func(f message.Family) bool { return unicastOf[f] == unicast })
}

// reportSettings are those of reportLines whose absence FRR's configuration shows.
func (r *router) reportSettings(agent netip.Addr) []frr.Setting {
	// Else a report whose reason changes is not passed on.
	settings := []frr.Setting{{Line: "no bgp suppress-duplicates"}}
	for _, family := range unicastFamilies {
		if !r.usesLabeled(family) {
			settings = append(settings, frr.Setting{Family: frr.Keyword(family), Line: r.neighbor(agent) + " upa"})
		}
	}
	if r.needsReportSession() {
		return append(settings, activateReports(reportNeighbor)...)
	}
	return append(settings, activateReports(r.neighbor(agent))...)
}

func activateReports(neighbor string) []frr.Setting {
	var settings []frr.Setting
	for _, family := range reportFamilies {
		settings = append(settings, frr.Setting{Family: frr.Keyword(family), Line: neighbor + " activate"})
	}
	return settings
}

// missingForFabric returns what the fabric's neighbours lack, once for each peer group.
func (r *router) missingForFabric() []frr.Setting {
	var missing []frr.Setting
	for _, peer := range r.fabricPeers() {
		wanted := r.missingFor("neighbor "+cmp.Or(peer.PeerGroup, peer.Name), peer)
		for _, setting := range wanted {
			if !slices.Contains(missing, setting) {
				missing = append(missing, setting)
			}
		}
	}
	return missing
}

func (r *router) missingFor(neighbor string, peer frr.Neighbor) []frr.Setting {
	wanted := activateReports(neighbor)
	for _, family := range unicastFamilies {
		if _, active := peer.Families[family]; active {
			wanted = append(wanted, frr.Setting{Family: frr.Keyword(family), Line: neighbor + " upa"})
		}
	}
	return r.missing(wanted)
}

func (r *router) missing(wanted []frr.Setting) []frr.Setting {
	return slices.DeleteFunc(wanted, func(s frr.Setting) bool { return slices.Contains(r.settings, s) })
}

func linesOf(settings []frr.Setting) []string {
	var lines []string
	for _, setting := range settings {
		if setting.Family == "" {
			lines = append(lines, setting.Line)
		} else {
			lines = append(lines, block(setting.Family, setting.Line))
		}
	}
	return lines
}

// examineReports names what keeps reports and UPAs from passing between the agent and an FRR that takes them.
func (o observations) examineReports() []Check {
	r := o.router
	i := slices.IndexFunc(o.agent.Sessions, func(s Session) bool { return r.isPeerOf(s) && !s.isForReports() })
	if i < 0 || !r.takesReports || !o.agent.Sessions[i].Established {
		return nil
	}
	side := o.agent.Sessions[i]
	var checks []Check
	if missing := r.missing(r.reportSettings(side.Local)); len(missing) > 0 {
		checks = append(checks, Warned(finding.DoctorReportLineMissing(missing[0].Line)).withFRR(r.reportLines(side.Local)))
	}
	if missing := r.missingForFabric(); len(missing) > 0 {
		lines := r.instance(linesOf(missing)...)
		checks = append(checks, Warned(finding.DoctorFabricLineMissing(missing[0].Line)).withFRR(lines))
	}
	if r.learnsByIBGP() && !slices.ContainsFunc(o.agent.Sessions, Session.isForReports) {
		checks = append(checks, Warned(finding.DoctorNoReportSession()))
	}
	if o.settings.Announces && o.settings.RouterID == side.Local && side.Local.IsLoopback() {
		checks = append(checks, Warned(finding.DoctorReporterAnonymous(o.settings.RouterID, r.reporterID())))
	}
	if slices.Contains(o.settings.DraftUPAPeers, side.Peer.Addr()) {
		checks = append(checks, Failed(finding.DoctorDraftUPA(side.Peer.Addr())))
	}
	return checks
}
