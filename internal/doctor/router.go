package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// router is what a running FRR says about itself.
type router struct {
	dir       string
	addresses []frr.Address
	bgp       frr.BGP
	evpn      frr.EVPN
	// noBGP says why bgp is empty: bgpd is not running, or has no instance.
	noBGP     error
	hasLabels bool
}

func readRouter(ctx context.Context, dir string) (router, error) {
	client, r := frr.Client{Dir: dir}, router{dir: dir}
	var err error
	r.bgp, r.noBGP = client.BGP(ctx)
	if r.addresses, err = client.Addresses(ctx, cmp.Or(r.bgp.VRF, frr.DefaultVRF)); err != nil {
		return r, err
	}
	r.evpn, _ = client.EVPN(ctx)
	if r.noBGP != nil && !errors.Is(r.noBGP, frr.ErrNotRunning) && !errors.Is(r.noBGP, frr.ErrNoBGP) {
		return r, r.noBGP
	}
	bindings, err := client.Bindings(ctx)
	r.hasLabels = len(bindings) > 0
	return r, err
}

func (r router) owns(addr netip.Addr) bool {
	return addr.IsLoopback() || slices.ContainsFunc(r.addresses, func(a frr.Address) bool { return a.Addr == addr })
}

// sessionAddress returns the address that an agent should dial: one that
// outlives a link where there is one. FRR refuses a session to 127.0.0.1.
func (r router) sessionAddress() (netip.Addr, bool) {
	for _, fits := range []func(frr.Address) bool{
		func(a frr.Address) bool { return a.Addr == r.bgp.RouterID && a.Interface == "lo" },
		func(a frr.Address) bool { return a.Addr.Is4() && a.Interface == "lo" },
		func(a frr.Address) bool { return a.Addr == r.bgp.RouterID },
		func(a frr.Address) bool { return a.Addr.Is4() },
	} {
		if i := slices.IndexFunc(r.addresses, fits); i >= 0 {
			return r.addresses[i].Addr, true
		}
	}
	return netip.Addr{}, false
}

// fabricPeers are the neighbours that are not on this host.
func (r router) fabricPeers() []frr.Neighbor {
	var peers []frr.Neighbor
	for name, neighbor := range r.bgp.Neighbors {
		if addr, err := netip.ParseAddr(name); err != nil || !addr.IsLoopback() {
			peers = append(peers, neighbor)
		}
	}
	return peers
}

// unicastOf pairs the families of which FRR gives a neighbour only one.
var unicastOf = map[message.Family]message.Family{
	message.IPv4Labeled: message.IPv4Unicast,
	message.IPv6Labeled: message.IPv6Unicast,
}

// families returns those in use, which an agent should therefore receive.
func (r router) families() []message.Family {
	used := map[message.Family]bool{message.EVPN: r.evpn.AdvertisesVNIs}
	for _, peer := range r.fabricPeers() {
		for family := range peer.Families {
			used[family] = true
		}
	}
	for labeled, unicast := range unicastOf {
		used[unicast] = used[unicast] && !used[labeled]
	}
	return slices.DeleteFunc(message.Families(), func(f message.Family) bool { return !used[f] })
}

// withholds reports whether FRR has routes of a family that it passes on to
// route-reflector clients only (RFC 4456 section 6).
func (r router) withholds(family message.Family) bool {
	return slices.ContainsFunc(r.fabricPeers(), func(peer frr.Neighbor) bool {
		activation, active := peer.Families[family]
		return active && peer.Internal && !activation.ReflectorClient
	})
}

// configure returns FRR's lines for a neighbour: its own settings, then each
// family activated for a route-reflector client.
func (r router) configure(neighbor netip.Addr, families []message.Family, settings ...string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "router bgp %d\n", r.bgp.ASN.Number)
	for _, setting := range settings {
		fmt.Fprintf(&b, " neighbor %s %s\n", neighbor, setting)
	}
	for _, family := range families {
		if unicast, conflicts := unicastOf[family]; conflicts {
			fmt.Fprintf(&b, " address-family %s\n  no neighbor %s activate\n exit-address-family\n", frr.Keyword(unicast), neighbor)
		}
		fmt.Fprintf(&b, " address-family %s\n  neighbor %s activate\n  neighbor %[2]s route-reflector-client\n exit-address-family\n",
			frr.Keyword(family), neighbor)
	}
	return b.String() + "exit\n"
}

// newSession returns FRR's lines for an agent's whole side-session.
func (r router) newSession(neighbor netip.Addr) string {
	families := r.families()
	if len(families) == 0 {
		families = []message.Family{message.EVPN}
	}
	return r.configure(neighbor, families, "remote-as internal", "description lsp-ping agent", "passive")
}
