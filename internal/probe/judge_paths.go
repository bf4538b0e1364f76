package probe

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// placeLoss names what the lost requests share, when others got through.
func (j judgement) placeLoss(lost []*request) finding.Finding {
	p := j.plan
	next := p.traceCommand() + " --multipath"
	arrived := j.arrivedRequests()
	dead, working := splitHops(lost, arrived)
	unarrived := count(j.flows, func(f flowResult) bool { return !f.arrived() })
	switch router, uplink := j.lastRouterOfLost(); {
	case len(dead) > 0 && p.via == MPLS:
		return finding.ProbeLossByNextHop(len(lost), len(lost)+len(arrived), list(dead, gatewayOf), next).At(finding.Local)
	case len(dead) > 0 && len(working) > 0 && len(j.flows)+p.question.Flows > 1:
		fault := finding.ProbeUplinkLost(p.pe(), dead[0].link, list(dead, describeUplink), list(working, linkOf), next)
		return fault.At(finding.Local)
	case j.losesAtRandom():
		return j.randomLoss(lost)
	case router.IsValid():
		return finding.ProbeHopLost(unarrived, len(j.flows), p.pe(), router, uplink).On(router)
	case unarrived > 0:
		failing := len(j.flows) - count(j.flows, flowResult.works)
		return finding.ProbeFlowsLost(failing, len(j.flows), p.pe(), next).At(finding.Local)
	case j.returnLosses() != nil:
		return j.returnLosses()[0]
	}
	if deadFlows := deadFlows(lost, arrived); deadFlows > 0 && p.question.Flows > 1 {
		return finding.ProbeFlowsLost(deadFlows, p.question.Flows, p.pe(), next).At(finding.Local)
	}
	return j.randomLoss(lost)
}

// toleratedLosses is how many requests of flows that work may be lost before the path is called lossy.
const toleratedLosses = 2

func (j judgement) strayLosses() (n int) {
	for _, flow := range j.flows {
		n += flow.strayLosses()
	}
	return n
}

func (j judgement) losesAtRandom() bool {
	return j.strayLosses() > toleratedLosses && !j.responderDrops
}

func (j judgement) randomLoss(lost []*request) finding.Finding {
	missing := len(lost) + j.strayLosses()
	answers := len(j.delivered) + count(j.flows, func(f flowResult) bool { return f.last.fate == answered })
	return finding.ProbeLoss(missing, missing+answers, j.plan.traceCommand()+" --multipath").At(finding.Local)
}

// arrivedRequests are those that are known to have reached the PE.
func (j judgement) arrivedRequests() []*request {
	arrived := slices.Clone(j.delivered)
	for _, flow := range j.flows {
		if flow.arrived() {
			arrived = append(arrived, flow.last)
		}
	}
	return arrived
}

// splitHops returns the first hops by which nothing arrived, and those by which something did.
func splitHops(lost, arrived []*request) (dead, working []*firstHop) {
	for _, req := range arrived {
		if req.hop != nil && !slices.Contains(working, req.hop) {
			working = append(working, req.hop)
		}
	}
	for _, req := range lost {
		if req.hop != nil && !slices.Contains(working, req.hop) && !slices.Contains(dead, req.hop) {
			dead = append(dead, req.hop)
		}
	}
	return dead, working
}

func deadFlows(lost, arrived []*request) int {
	dead := map[int]bool{}
	for _, req := range lost {
		dead[req.flow] = true
	}
	for _, req := range arrived {
		delete(dead, req.flow)
	}
	return len(dead)
}

// lastRouterOfLost returns where the most traced flows were last seen, of those that did not arrive.
func (j judgement) lastRouterOfLost() (router netip.Addr, uplink string) {
	seen := map[netip.Addr]int{}
	for _, flow := range j.flows {
		if flow.arrived() || !flow.lastRouter.IsValid() {
			continue
		}
		seen[flow.lastRouter]++
		if seen[flow.lastRouter] > seen[router] || flow.lastRouter == router {
			router = flow.lastRouter
			uplink = j.plan.uplinkName(flow.last.hop)
		}
	}
	return router, uplink
}

func (p *plan) uplinkName(hop *firstHop) string {
	switch {
	case hop != nil:
		return hop.link.Name
	case len(p.uplinks) == 1:
		return p.uplinks[0].link.Name
	}
	return "the uplink"
}

// returnLosses is for flows that reach the PE, and whose replies or their copies do not come back.
func (j judgement) returnLosses() []finding.Finding {
	failing := count(j.flows, func(f flowResult) bool { return f.arrived() && !f.works() })
	if failing == 0 || j.wayBack.isLost() {
		return nil
	}
	pe := j.plan.pe()
	return []finding.Finding{finding.ProbeReturnFlowsLost(failing, len(j.flows), pe, finding.Return).On(pe)}
}

func list(hops []*firstHop, name func(*firstHop) string) string {
	names := make([]string, len(hops))
	for i, hop := range hops {
		names[i] = name(hop)
	}
	return strings.Join(names, " or ")
}

func gatewayOf(hop *firstHop) string { return hop.gateway.String() }

func linkOf(hop *firstHop) string { return hop.link.Name }

func describeUplink(hop *firstHop) string { return linkOf(hop) + " (next hop " + gatewayOf(hop) + ")" }
