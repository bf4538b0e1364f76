package probe

import (
	"encoding/json"
	"errors"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

const (
	self           = kerneltest.Self
	other          = kerneltest.Other
	spine          = kerneltest.Spine
	gateway        = kerneltest.Gateway
	remoteIP       = kerneltest.RemoteIP
	remoteMAC      = kerneltest.RemoteMAC
	remoteNet      = kerneltest.RemoteNet
	otherRouterMAC = kerneltest.OtherRouterMAC
	flood          = kerneltest.Flood

	third   = "192.0.2.3"
	anycast = "192.0.2.100"
	farHost = `"kind": "host", "target": "` + kerneltest.RemoteIP + `"`
)

var addr = netip.MustParseAddr

// A world is a PE's kernel and BGP view, from tables. At first BGP has the other PE's host and flood route in VNI 10.
type world struct {
	*kerneltest.Kernel
	t        *testing.T
	view     *bgpview.View
	names    []directory.Name
	settings Settings
	admits   Admission
	upas     *upa.Table
}

func newWorld(t *testing.T) *world {
	t.Helper()
	w := &world{Kernel: kerneltest.PE(), t: t, view: bgpview.New(bgpview.Options{})}
	w.admits = func(netip.Addr, *netlinkfib.State) bool { return true }
	w.view.SetLocalAddresses([]netip.Addr{addr(kerneltest.Self)})
	w.add(floodRoute(kerneltest.Self, 10), floodRoute(kerneltest.Other, 10), farHostRoute())
	return w
}

func (w *world) add(routes ...bgpview.Route) { labtest.Must(w.t, w.view.Add(routes...)) }

func (w *world) withdraw(routes ...bgpview.Route) { labtest.Must(w.t, w.view.Withdraw(routes...)) }

// hearUPA announces an IPv6 prefix unreachable.
func (w *world) hearUPA(prefix string) {
	w.upas = upa.New(upa.Config{ASN: 65000, RouterID: addr(self)}, w.view, nil)
	from := &session.Session{Peer: addr(self), Families: message.Families()}
	w.upas.Established(from)
	run := message.NLRI{Family: message.IPv6Unicast, NextHop: addr("2001:db8::9")}
	run.AppendPrefix(message.PrefixRoute{Prefix: netip.MustParsePrefix(prefix)})
	labtest.Must(w.t, w.upas.Update(from, &message.Update{Reach: []message.NLRI{run}, Attributes: message.Attributes{
		ASPath: message.ASPath{}.Prepend(65009), ExtendedCommunities: []message.ExtendedCommunity{{3, 9, 0, 0, 192, 0, 2, 9}},
	}}))
}

func (w *world) secondUplink() {
	w.Port("uplink2", "").MTU = 9000
	w.Address("uplink2", "198.51.100.5/30")
	w.Neighbor("uplink2", "198.51.100.6", "02:00:00:00:ee:06")
	w.DeleteRoute("", "192.0.2.0/24")
	w.Route("", "192.0.2.0/24", w.Via(kerneltest.Spine, "uplink"), w.Via("198.51.100.6", "uplink2"))
}

func (w *world) prober() *Prober {
	source := directory.NewSource(w.Kernel, w.view)
	source.SetNames(w.names)
	options := Options{Directory: source, Admits: w.admits, Settings: w.settings}
	if w.upas != nil {
		options.Explainer = &explain.Explainer{Directory: source, UPAs: w.upas}
	}
	p := New(options)
	p.host = host{
		sourceIn:    func(int, netip.Addr) (netip.Addr, error) { return netip.Addr{}, errors.New("no route") },
		hashesPorts: func(netip.Addr) bool { return true },
	}
	return p
}

// resolve takes the fields of a probe as JSON.
func (w *world) resolve(fields string) ([]*plan, error) {
	var spec Spec
	labtest.Must(w.t, json.Unmarshal([]byte("{"+fields+"}"), &spec))
	questions, err := spec.questions()
	if err != nil {
		return nil, err
	}
	return w.prober().resolve(questions)
}

func routeOf(pe string, vni int, route evpn.Route) bgpview.Route {
	route.RD = evpn.RD{0, 1, 6: byte(vni >> 8), 7: byte(vni)}
	copy(route.RD[2:], addr(pe).AsSlice())
	path := &bgpview.Path{NextHop: addr(pe), Encapsulation: bgpview.VXLAN}
	return bgpview.Route{Route: route, Path: path}
}

func floodRoute(pe string, vni int) bgpview.Route {
	route := routeOf(pe, vni, evpn.Route{Type: evpn.InclusiveMulticast, IP: addr(pe)})
	route.Path.PMSILabel = evpn.VNI(vni).Field()
	return route
}

func hostRoute(pe string, vni int, mac, ip string) bgpview.Route {
	route := evpn.Route{Type: evpn.MACIP, MAC: kerneltest.MAC(mac), Label1: evpn.VNI(vni).Field()}
	route.IP, _ = netip.ParseAddr(ip)
	return routeOf(pe, vni, route)
}

func farHostRoute() bgpview.Route {
	return hostRoute(kerneltest.Other, 10, kerneltest.RemoteMAC, kerneltest.RemoteIP)
}

func prefixRoute(pe string, vni int, prefix string) bgpview.Route {
	route := evpn.Route{Type: evpn.IPPrefix, Prefix: netip.MustParsePrefix(prefix), Label1: evpn.VNI(vni).Field()}
	return routeOf(pe, vni, route)
}

func changed(route bgpview.Route, change func(*bgpview.Route)) bgpview.Route {
	change(&route)
	return route
}

// behindAnycast gives a route the next hop that twins share.
func behindAnycast(route bgpview.Route) bgpview.Route {
	route.Path.NextHop = addr(anycast)
	if route.Type == evpn.InclusiveMulticast {
		route.IP = addr(anycast)
	}
	return route
}
