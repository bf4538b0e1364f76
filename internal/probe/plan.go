package probe

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// plan is one PE and EVI that a target fits, and the way there.
type plan struct {
	question *question
	// to is what this PE's own kernel is checked for, if checkLocal.
	to         validate.Destination
	checkLocal bool
	// route is the target's route at that PE, if the view has one.
	route *bgpview.Route
	// service is the VNI or label that the requests are about.
	service bgpview.Service
	// target is sent last in fecs. It has real values under its wildcards where they are known.
	target fec.FEC
	fecs   []fec.FEC
	egress netip.Addr

	via    Via
	source netip.Addr
	// tunnel is this PE's for the VNI; it may be nil.
	tunnel *netlinkfib.Tunnel
	port   uint16
	// hops are the first hops of an MPLS path, and inner the labels below theirs.
	hops  []firstHop
	inner []evpn.Label
	// serviceLabels counts the last labels of a request that get a TTL of 1.
	serviceLabels int

	// faults fail the probe whatever the replies; with no via, nothing is sent.
	faults []explain.Finding
	// doubts are shown only if the probe fails.
	doubts []explain.Finding
	// remarks are shown in any case, and fail nothing.
	remarks []explain.Finding
	notes   []string
}

// firstHop is one way for labelled requests to leave this PE.
type firstHop struct {
	link    *netlinkfib.Link
	gateway netip.Addr
	mac     evpn.MAC
	labels  []evpn.Label
}

func (p *plan) path() Path {
	path := Path{PE: p.to.PE, Via: p.via}
	names := make([]string, len(p.fecs))
	for i, f := range p.fecs {
		if f.Type == p.target.Type {
			f.Wild = p.to.FEC.Wild &^ fec.FieldPrefixLen
			if f.Prefix = f.Prefix.Masked(); !p.to.Advertised {
				f.Wild, f.Prefix = p.target.Wild, p.target.Prefix
			}
		}
		names[i] = f.String()
	}
	path.FEC = strings.Join(names, "; ")
	if p.service.Encapsulation == bgpview.VXLAN {
		path.VNI = new(evpn.VNI(p.service.ID))
	}
	if len(p.hops) > 0 {
		path.Labels, path.NextHop, path.Interface = p.stack(&p.hops[0]), p.hops[0].gateway, p.hops[0].link.Name
	}
	return path
}

// stack returns the labels of a request that leaves by hop, without the GAL.
func (p *plan) stack(hop *firstHop) []evpn.Label {
	return append(append([]evpn.Label{}, hop.labels...), p.inner...)
}

// tunnelTTL returns the TTL that the VXLAN device gives its packets, if it sets one.
func (p *plan) tunnelTTL() uint8 {
	if p.via != VXLAN || p.tunnel == nil {
		return 0
	}
	return p.tunnel.Device.VXLAN.TTL
}

// stop gives up on sending.
func (p *plan) stop(f explain.Finding) {
	p.faults, p.via, p.hops = append(p.faults, f), "", nil
}

// fill takes the values of a known FEC for the wildcards of the target.
func (p *plan) fill(known fec.FEC) {
	asked := p.target
	known.Type, known.Wild = asked.Type, asked.Wild
	if asked.Wild.Has(fec.FieldPrefixLen) {
		known.Prefix = netip.PrefixFrom(asked.Prefix.Addr(), known.Prefix.Bits())
	}
	p.target, p.to.FEC = known, known
	p.to.FEC.Wild &= fec.FieldPrefixLen
}

func localFinding(code validate.Code, next, format string, args ...any) explain.Finding {
	return explain.Finding{Code: code, Where: explain.Local, Message: fmt.Sprintf(format, args...), Next: next}
}
