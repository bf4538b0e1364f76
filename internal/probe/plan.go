package probe

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// plan is one PE and EVI that a target fits, and the way there.
type plan struct {
	question *question
	// to is what this PE's own kernel is checked for, if checkLocal.
	to         routecheck.Destination
	checkLocal bool
	// twin is the PE's own address, if it shares its VTEP address with another.
	twin netip.Addr
	// route is the target's route at that PE, if the view has one.
	route *bgpview.Route
	// service is the VNI or label that the requests are about.
	service bgpview.Service
	// alsoRouted is the L3VNI in which hosts of other subnets here reach a bridged target.
	alsoRouted bgpview.Service
	// missingL3VNI is one that the route of a bridged host might be expected to have.
	missingL3VNI bgpview.Service
	scope        echo.Scope
	// target is sent last in fecs. It has real values under its wildcards where they are known.
	target fec.FEC
	fecs   []fec.FEC
	egress netip.Addr

	// via is empty if nothing can be sent.
	via  Via
	from transport.Endpoint
	// replyTo is this PE's own address, if a twin shares the source.
	replyTo netip.Addr
	// echoPort is that of the responder, and tunnelPort that of the PE's tunnel.
	echoPort, tunnelPort uint16
	// tunnel is this PE's for the VNI; it may be nil.
	tunnel *netlinkfib.Tunnel
	// uplinks are the next hops of the route to the PE, and spreads tells that flows may take any of them.
	uplinks []firstHop
	spreads bool
	// hops are the first hops of an MPLS path, and inner the labels below theirs.
	hops  []firstHop
	inner []evpn.Label
	// serviceLabels counts the last labels of a request that get a TTL of 1.
	serviceLabels int
	// admitted tells that the PE's own address may be sent to.
	admitted bool
	// agentless is set for a PE that is not expected to answer.
	agentless *agentlessPE

	// faults fail the probe whatever the replies.
	faults []finding.Finding
	// doubts are about the transport labels, and count only if the probe fails.
	doubts []finding.Finding
	// remarks are shown in any case, and fail nothing.
	remarks []finding.Finding
	notes   []string
	// unsendable is the route's encapsulation, if the PE is asked by UDP for want of it.
	unsendable bgpview.Encapsulation
}

// firstHop is one way for requests to leave this PE.
type firstHop struct {
	link    *netlinkfib.Link
	gateway netip.Addr
	mac     evpn.MAC
	labels  []evpn.Label
}

// pe returns the address at which the PE is asked.
func (p *plan) pe() netip.Addr { return cmp.Or(p.twin, p.to.PE) }

// sid returns the SRv6 SID of the plan's route, if it has one.
func (p *plan) sid() netip.Addr {
	if p.route == nil {
		return netip.Addr{}
	}
	return p.route.SID()
}

// sockets returns how many the plan needs if nothing is lost.
func (p *plan) sockets() int {
	if q := p.question; q.AllPaths || q.Multipath {
		return max(q.Flows, min(coveringFlows*max(len(p.waysOut()), 2), maxCoveringFlows))
	}
	return p.question.Flows
}

func (p *plan) path() Path {
	path := Path{PE: p.pe(), Via: p.via, SID: p.sid(), FEC: p.describeFECs()}
	if p.service.Encapsulation == bgpview.VXLAN {
		path.VNI = new(evpn.VNI(p.service.ID))
	}
	if len(p.hops) > 0 {
		path.Labels = p.stack(&p.hops[0])
		path.NextHop = p.hops[0].gateway
		path.Interface = p.hops[0].link.Name
	}
	return path
}

// describeFECs shows a wildcard only where no real value lies under it.
func (p *plan) describeFECs() string {
	fecs := p.fecs
	if p.question.Plain {
		fecs = p.plainFECs(fecs)
	}
	names := make([]string, len(fecs))
	for i, f := range fecs {
		if f.Type == p.target.Type && p.to.Advertised {
			f.Wild &= p.to.FEC.Wild &^ fec.FieldPrefixLen
			f.Prefix = f.Prefix.Masked()
		}
		names[i] = f.String()
	}
	return strings.Join(names, "; ")
}

// stack returns the labels of a request that leaves by hop, without the GAL.
func (p *plan) stack(hop *firstHop) []evpn.Label {
	return append(append([]evpn.Label{}, hop.labels...), p.inner...)
}

// tunnelTTL returns the TTL that the tunnel device gives its packets, if it sets one.
func (p *plan) tunnelTTL() uint8 {
	if !p.via.isTunnel() || p.tunnel == nil {
		return 0
	}
	return p.tunnel.Device.VXLAN.TTL
}

// testsWayBack reports whether the PE should have a tunnel that leads back here.
func (p *plan) testsWayBack() bool {
	return p.via.isTunnel() && p.tunnel != nil && p.checkLocal && p.question.ReplyMode != ReplyNone
}

// fail notes a fault of this host.
func (p *plan) fail(fault finding.Fault) { p.faults = append(p.faults, fault.At(finding.Local)) }

// stop gives up on sending, for a fault of this host.
func (p *plan) stop(fault finding.Fault) {
	p.fail(fault)
	p.via = ""
	p.hops = nil
}

func (p *plan) note(format string, args ...any) {
	p.notes = union(p.notes, []string{fmt.Sprintf(format, args...)})
}

// fill takes the values of a known FEC for the wildcards of the target.
func (p *plan) fill(known fec.FEC) {
	asked := p.target
	known.Type = asked.Type
	known.Wild = asked.Wild
	if asked.Wild.Has(fec.FieldPrefixLen) {
		known.Prefix = netip.PrefixFrom(asked.Prefix.Addr(), known.Prefix.Bits())
	}
	p.target = known
	p.to.FEC = known
	p.to.FEC.Wild &= fec.FieldPrefixLen
}

// waysOut returns the first hops that requests take in turn, or none if the kernel chooses.
func (p *plan) waysOut() []*firstHop {
	if p.via.isTunnel() && p.spreads {
		return pointersTo(p.uplinks)
	}
	return pointersTo(p.hops)
}

func pointersTo(hops []firstHop) []*firstHop {
	ways := make([]*firstHop, len(hops))
	for i := range hops {
		ways[i] = &hops[i]
	}
	return ways
}
