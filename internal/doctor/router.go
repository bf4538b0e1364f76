package doctor

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// router is what a running FRR says about itself.
type router struct {
	// addresses are those of the VRF that bgp is in.
	addresses []frr.Address
	hasLabels bool

	// noBGP says why the rest is empty: bgpd is not running, or has no instance.
	noBGP      error
	bgp        frr.BGP
	evpn       frr.EVPN
	unresolved []frr.UnresolvedNextHop
	// takesReports tells that this FRR has the unreachability SAFI and UPA. Only then are its settings read.
	takesReports bool
	settings     []frr.Setting
}

func readRouter(ctx context.Context, dir string) (*router, error) {
	client := frr.Client{Dir: dir}
	r := &router{}
	switch err := r.readBGP(ctx, client); {
	case errors.Is(err, frr.ErrNotRunning), errors.Is(err, frr.ErrNoBGP):
		r.noBGP = err
	case err != nil:
		return nil, err
	}
	addresses, err := client.Addresses(ctx, cmp.Or(r.bgp.VRF, frr.DefaultVRF))
	if err != nil {
		return nil, err
	}
	bindings, err := client.Bindings(ctx)
	if err != nil {
		return nil, err
	}
	r.addresses = addresses
	r.hasLabels = len(bindings) > 0
	return r, nil
}

func (r *router) readBGP(ctx context.Context, client frr.Client) (err error) {
	r.bgp, err = client.BGP(ctx)
	if err != nil {
		return err
	}
	r.evpn, err = client.EVPN(ctx)
	if err != nil {
		return err
	}
	r.unresolved, err = client.UnresolvedNextHops(ctx)
	if err != nil {
		return err
	}
	r.takesReports, err = client.TakesReports(ctx)
	if err != nil || !r.takesReports {
		return err
	}
	r.settings, err = client.Settings(ctx, r.bgp)
	return err
}

func (r *router) inVRF() bool { return r.noBGP == nil && r.bgp.VRF != frr.DefaultVRF }

func (r *router) owns(addr netip.Addr) bool {
	return addr.IsLoopback() || slices.ContainsFunc(r.addresses, func(a frr.Address) bool { return a.Addr == addr })
}

// fabricPeers are the neighbours that are not on this host.
func (r *router) fabricPeers() []frr.Neighbor {
	var peers []frr.Neighbor
	for _, name := range slices.Sorted(maps.Keys(r.bgp.Neighbors)) {
		if addr, err := netip.ParseAddr(name); err != nil || !r.owns(addr) {
			peers = append(peers, r.bgp.Neighbors[name])
		}
	}
	return peers
}

// unicastOf pairs the families of which FRR gives a neighbour only one.
var unicastOf = map[message.Family]message.Family{
	message.IPv4Labeled: message.IPv4Unicast,
	message.IPv6Labeled: message.IPv6Unicast,
}

// families returns those in use for reachable routes, which an agent should therefore receive.
func (r *router) families() []message.Family {
	used := map[message.Family]bool{message.EVPN: r.evpn.AdvertisesVNIs}
	for _, peer := range r.fabricPeers() {
		for family := range peer.Families {
			used[family] = family.SAFI() != message.SAFIUnreachability
		}
	}
	for labeled, unicast := range unicastOf {
		used[unicast] = used[unicast] && !used[labeled]
	}
	return slices.DeleteFunc(message.Families(), func(f message.Family) bool { return !used[f] })
}

// withholds reports whether FRR has routes of a family that it passes on to
// route-reflector clients only (RFC 4456 section 6).
func (r *router) withholds(family message.Family) bool {
	return slices.ContainsFunc(r.fabricPeers(), func(peer frr.Neighbor) bool {
		activation, active := peer.Families[family]
		return active && peer.Internal && !activation.ReflectorClient
	})
}
