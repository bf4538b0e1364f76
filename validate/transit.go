package validate

import (
	"math"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const labelSize = 4

// transit is a request whose label this router switches.
type transit struct {
	at *Arrival
	// labels lack the GAL; position is that of the switched one.
	labels   []echo.LabelEntry
	position int
	route    netlinkfib.LabelRoute
	// stopped tells that the kernel does not pass the request on, as its TTL has run out.
	stopped bool
}

// nextHopFor returns the next hop that the kernel takes for the request, had it this destination.
func (t *transit) nextHopFor(destination netip.Addr) *netlinkfib.NextHop {
	return pickNextHop(t.route.NextHops, flowHash(t.at, t.position, destination))
}

// transit answers for a label that is switched here, if the request goes no
// further: its TTL has run out, or the kernel cannot send it (RFC 8029 section 4.4, step 5).
func (v *Validator) transit(request *echo.Message, t *transit, reply *echo.Message) (answer bool) {
	sendable := v.canSend(t)
	if sendable && !t.stopped {
		return false
	}
	reply.Diagnosis.Planes = echo.PlaneData
	reply.ReturnCode = echo.CodeLabelSwitched
	reply.ReturnSubcode = uint8(len(t.labels) - t.position)
	if !sendable {
		reply.ReturnCode = echo.CodeNoMPLSForwarding
	}
	if n := len(request.FECs); t.stopped && t.position == len(t.labels)-1 && n > 0 && isService(request.FECs[n-1].Type) {
		v.fail(finding.LabelOfServiceOnTop(bgpview.LabelService(t.route.Label)))
	}
	if !t.stopped || len(request.Downstreams) == 0 || !v.arrivedAsMapped(request, t.at, t.labels, reply) {
		return true
	}
	mapping := &request.Downstreams[0]
	if mapping.NeighborUnknown() && sendable {
		reply.ReturnCode = echo.CodeUpstreamUnknown
	}
	v.addDownstreams(mapping, t, reply)
	if !sendable {
		return true
	}
	if f, depth := fecOfLabel(request, t); f != nil && !v.switchesAsBound(f, t) {
		reply.ReturnCode = v.failure()
		reply.ReturnSubcode = depth
	}
	v.noteSuspicions(t)
	return true
}

func (v *Validator) canSend(t *transit) bool {
	hop := t.nextHopFor(t.at.Destination)
	if hop == nil {
		return v.fail(forward.DeadLabel(v.FIB, &t.route))
	}
	link := v.FIB.Link(hop.Link)
	if size := t.at.Size + labelSize*(len(hop.Labels)-t.position-1); link != nil && size > link.MTU {
		return v.fail(finding.LabelOverMTU(link, size, hop.Gateway, link.MTU))
	}
	return true
}

// fecOfLabel finds the FEC of the switched label. In the request's mapping an
// implicit null uses up a FEC but no label.
func fecOfLabel(request *echo.Message, t *transit) (*fec.FEC, uint8) {
	mapping := &request.Downstreams[0]
	if mapping.IsAllRouters() {
		return nil, 0
	}
	labelDepth := len(t.labels) - t.position
	depth := labelDepth
	seen := 0
	for _, l := range slices.Backward(mapping.Labels) {
		if l.Label == evpn.ImplicitNull {
			depth++
		} else if l.Label != evpn.GAL {
			seen++
			if seen == labelDepth {
				break
			}
		}
	}
	if seen < labelDepth {
		depth = labelDepth // the mapping does not reach down that far
	}
	if depth > len(request.FECs) {
		return nil, 0
	}
	f := &request.FECs[len(request.FECs)-depth]
	if isService(f.Type) || f.Type == fec.TypeNil || !f.Type.Known() {
		return nil, 0
	}
	return f, uint8(depth)
}

// switchesAsBound holds the received label against the FEC's binding.
func (v *Validator) switchesAsBound(f *fec.FEC, t *transit) bool {
	if v.scope == echo.ScopeData || v.Bindings.isEmpty() {
		return true
	}
	arrived := bgpview.LabelService(t.route.Label)
	var bound bgpview.Service
	for _, b := range v.Bindings.AppendMatches(v.bindings[:0], *f) {
		if b.HasLabel && b.Label == t.route.Label {
			v.checked(true, false)
			return v.addTransportMatch(&b.FEC, arrived)
		}
		if b.HasLabel {
			bound = bgpview.LabelService(b.Label)
		}
	}
	if bound.IsZero() {
		// BGP does not tell its peers the label that it switches on, and a generic FEC may be BGP's.
		return routecheck.KindOf(f.Type) == bgpview.Labeled || v.unbound(f)
	}
	v.checked(true, false)
	return v.fail(finding.RequestUnderOtherLabel(arrived, f, bound))
}

// noteSuspicions records what may break the path further on. The return code is the next hop's to give.
func (v *Validator) noteSuspicions(t *transit) {
	hop := t.nextHopFor(t.at.Destination)
	if neighbor, ok := v.FIB.Neighbor(hop.Link, hop.Gateway); ok && !neighbor.State.Valid() {
		v.fail(finding.NeighborFailed(hop.Gateway, v.FIB.Link(hop.Link)))
	}
	bound := v.Bindings.ofLabel(t.route.Label)
	if bound == nil || v.scope == echo.ScopeData {
		return
	}
	var meant *Binding
	for _, b := range v.Bindings.AppendMatches(v.bindings[:0], bound.FEC) {
		if b.Label == t.route.Label && len(b.OutLabels) > 0 && (meant == nil || b.NextHop == hop.Gateway) {
			meant = b // there is a binding for each next hop
		}
	}
	if meant == nil {
		return
	}
	sent := routecheck.Unlabelled
	if len(hop.Labels) > 0 {
		sent = bgpview.LabelService(hop.Labels[0])
	}
	signalled := bgpview.LabelService(meant.OutLabels[0])
	if hop.Gateway.IsValid() && hop.Gateway != meant.NextHop || sent != signalled {
		v.fail(finding.LabelAgainstBinding(&meant.FEC, hop.Gateway, sent, meant.NextHop, signalled))
	}
}

// addDownstreams describes each live next hop, the request's own first, with
// those of the offered addresses that the kernel would send there.
func (v *Validator) addDownstreams(asked *echo.Downstream, t *transit, reply *echo.Message) {
	v.offered = asked.Multipath.AppendAddresses(v.offered[:0])
	own := t.nextHopFor(t.at.Destination)
	if own != nil {
		v.addDownstream(asked, t, own, reply)
	}
	for i := range t.route.NextHops {
		if hop := &t.route.NextHops[i]; hop != own && hop.Alive() && len(reply.Downstreams) < echo.MaxDownstreams {
			v.addDownstream(asked, t, hop, reply)
		}
	}
}

func (v *Validator) addDownstream(asked *echo.Downstream, t *transit, hop *netlinkfib.NextHop, reply *echo.Message) {
	index := len(reply.Downstreams)
	out := reply.AddDownstream()
	out.Legacy = asked.Legacy
	out.Address = hop.Gateway
	out.Interface = hop.Gateway
	if !hop.Gateway.IsValid() {
		out.Address = unknownNeighbor(t.at.Source.Is4())
	}
	if link := v.FIB.Link(hop.Link); link != nil {
		out.MTU = uint16(min(link.MTU, math.MaxUint16))
	}
	protocol := labelProtocol(t.route.Protocol)
	for _, label := range hop.Labels {
		out.Labels = append(out.Labels, echo.DownstreamLabel{Label: label, Protocol: protocol})
	}
	if len(hop.Labels) == 0 {
		out.Labels = append(out.Labels, echo.DownstreamLabel{Label: evpn.ImplicitNull, Protocol: protocol})
	}
	for _, below := range t.labels[t.position+1:] {
		out.Labels = append(out.Labels, echo.DownstreamLabel{Label: below.Label, TC: below.TC})
	}
	out.Labels = out.Labels[:min(len(out.Labels), echo.MaxLabels)]

	out.HasMultipath = asked.HasMultipath || asked.Multipath.Type != echo.MultipathNone
	v.taken = v.taken[:0]
	for _, addr := range v.offered {
		if addr.Is4() == t.at.Source.Is4() && t.nextHopFor(addr) == hop {
			v.taken = append(v.taken, addr)
		}
	}
	if set, err := echo.AddressSet(v.multipath[index], v.taken); err == nil && len(v.taken) > 0 {
		out.Multipath = set
		v.multipath[index] = set.Data
	}
}

// unknownNeighbor is the address of a neighbour that has none (RFC 8029 section 3.4).
func unknownNeighbor(ipv4 bool) netip.Addr {
	if ipv4 {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.IPv6Loopback()
}

func labelProtocol(p netlinkfib.Protocol) echo.LabelProtocol {
	switch p {
	case netlinkfib.ProtocolBoot, netlinkfib.ProtocolStatic:
		return echo.ProtocolStatic
	case netlinkfib.ProtocolBGP:
		return echo.ProtocolBGP
	case netlinkfib.ProtocolLDP:
		return echo.ProtocolLDP
	case netlinkfib.ProtocolOSPF:
		return echo.ProtocolOSPF
	case netlinkfib.ProtocolISIS:
		return echo.ProtocolISIS
	}
	return echo.ProtocolUnknown
}
