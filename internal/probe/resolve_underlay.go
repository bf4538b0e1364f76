package probe

import (
	"cmp"
	"net/netip"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// host answers what the mirror does not hold.
type host struct {
	// sourceIn returns the address that the kernel would send from, in the VRF with an index.
	sourceIn func(vrf int, to netip.Addr) (netip.Addr, error)
	// hashesPorts reports whether the flows to one address spread over the next hops of its route.
	hashesPorts func(to netip.Addr) bool
}

func thisHost() host { return host{transport.SourceIn, hashesPorts} }

func hashesPorts(to netip.Addr) bool {
	const layer4, custom = "1", "3"
	family := "ipv4"
	if to.Is6() {
		family = "ipv6"
	}
	text, _ := os.ReadFile("/proc/sys/net/" + family + "/fib_multipath_hash_policy") // absent without multipath
	policy := strings.TrimSpace(string(text))
	return policy == layer4 || policy == custom
}

// chooseUnderlay settles the VRF and the address that requests are sent from, and finds the uplinks.
func (r *resolver) chooseUnderlay(p *plan) error {
	peer := p.pe()
	if !peer.IsValid() {
		peer = p.hops[0].gateway
	}
	if p.via != MPLS {
		r.chooseVRF(p)
	}
	if r.Source.IsValid() && p.via != MPLS && r.Source.Is4() != peer.Is4() {
		return usagef("the source %s and the PE %s are of different address families", r.Source, peer)
	}
	source := cmp.Or(r.Source, r.knownAddress(p, peer))
	if !source.IsValid() {
		chosen, err := r.host.sourceIn(p.from.Device, peer)
		if err != nil {
			p.stop(finding.ProbeNoUnderlayRoute(peer))
			return nil
		}
		source = chosen
	}
	if r.Destination.IsValid() && r.Destination.Is4() != source.Is4() {
		return usagef("the destination %s and the source %s are of different address families", r.Destination, source)
	}
	p.from.Source = source
	if p.via != MPLS {
		r.findUplinks(p)
		r.checkTunnelSource(p)
	}
	// A twin may share the VTEP address, and would then get some of the replies.
	if own := r.OwnAddress(); own.IsValid() && own != source && own.Is4() == source.Is4() && !r.Source.IsValid() {
		p.replyTo = own
		p.from.AnyAddress = true
	}
	return nil
}

// checkTunnelSource looks at a Geneve device, which has no local address and so need not send from the request's.
func (r *resolver) checkTunnelSource(p *plan) {
	if !p.checkLocal || p.tunnel == nil || p.tunnel.FixedRemote() != p.to.PE || r.Source.IsValid() {
		return
	}
	if chosen, err := r.host.sourceIn(p.from.Device, p.to.PE); err == nil && chosen != p.from.Source {
		p.fail(finding.TunnelSourceUnknown(p.tunnel.Device, p.to.PE, chosen, p.from.Source))
	}
}

// knownAddress returns one by which the other PEs know this one, since they admit requests by it.
func (r *resolver) knownAddress(p *plan, peer netip.Addr) netip.Addr {
	fits := func(a netip.Addr) bool { return a.IsGlobalUnicast() && a.Is4() == !peer.Is6() }
	isNextHop := func(a netip.Addr) bool { return r.View != nil && r.View.IsNextHop(a) }
	loopbacks := slices.DeleteFunc(r.loopbackAddresses(p.from.Device), func(a netip.Addr) bool { return !fits(a) })
	tunnels := r.Kernel.Tunnels()
	switch advertised := slices.IndexFunc(loopbacks, isNextHop); {
	case p.via != MPLS && r.Kernel.IsLocal(peer):
		return peer
	case p.tunnel != nil && fits(p.tunnel.Local):
		return p.tunnel.Local
	case advertised >= 0:
		return loopbacks[advertised]
	case len(tunnels) > 0 && fits(tunnels[0].Local) && r.Kernel.IsLocal(tunnels[0].Local):
		return tunnels[0].Local
	case len(loopbacks) > 0 && (p.via == MPLS || r.hasMPLS()):
		return loopbacks[0]
	}
	return netip.Addr{}
}

// loopbackAddresses goes by the kind of device, since "lo" may have any name.
func (r *resolver) loopbackAddresses(vrf int) (addresses []netip.Addr) {
	for _, link := range r.Kernel.Links() {
		if vrf == 0 && isLoopback(link) || link.Index == vrf {
			for _, prefix := range link.Addresses {
				addresses = append(addresses, prefix.Addr())
			}
			break
		}
	}
	return addresses
}

func isLoopback(link *netlinkfib.Link) bool { return link.HardwareType == unix.ARPHRD_LOOPBACK }

func (r *resolver) hasMPLS() bool {
	return slices.ContainsFunc(r.Kernel.Links(), func(link *netlinkfib.Link) bool { return link.MPLSInput })
}

// chooseVRF takes the one that this PE's tunnels are in, unless the PE is none of that underlay.
func (r *resolver) chooseVRF(p *plan) {
	t := r.tunnelOrAny(p)
	if t == nil {
		return
	}
	_, isRouted := r.Kernel.LongestMatch(t.UnderlayTable, p.pe())
	if vrf := r.Kernel.VRF(t.UnderlayTable); vrf != nil && (isRouted || p.tunnel != nil) {
		p.from.Device = vrf.Index
	}
}

// findUplinks walks a request through this kernel, to the links that it may leave by.
func (r *resolver) findUplinks(p *plan) {
	table := netlinkfib.TableMain
	if vrf := r.Kernel.Link(p.from.Device); vrf != nil {
		table = vrf.Table
	}
	var bound *netlinkfib.Link
	if p.tunnel != nil && p.tunnel.Device.VXLAN.Underlay != p.from.Device {
		bound = r.Kernel.Link(p.tunnel.Device.VXLAN.Underlay)
	}
	walk := new(forward.Walker).Walk(r.Kernel, &forward.Packet{
		At: forward.FromHost(table), Source: forward.HostPrefix(p.from.Source), Destination: forward.HostPrefix(p.pe()),
		Protocol: unix.IPPROTO_UDP, DestinationPort: cmp.Or(p.tunnelPort, p.echoPort),
	})
	for _, end := range walk.Ends {
		isListed := slices.ContainsFunc(p.uplinks, func(uplink firstHop) bool { return uplink.link == end.Exit })
		if end.Exit != nil && end.Hop != nil && !isListed && (bound == nil || bound == end.Exit) {
			p.uplinks = append(p.uplinks, firstHop{link: end.Exit, gateway: cmp.Or(end.Hop.Gateway.Unmap(), p.pe())})
		}
	}
	p.spreads = len(p.uplinks) > 1 && r.host.hashesPorts(p.pe())
}

// tunnelOrAny stands in for a tunnel that this PE lacks with another, whose underlay it would share.
func (r *resolver) tunnelOrAny(p *plan) *netlinkfib.Tunnel {
	if tunnels := r.Kernel.Tunnels(); p.tunnel == nil && len(tunnels) > 0 {
		return tunnels[0]
	}
	return p.tunnel
}
