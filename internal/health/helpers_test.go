package health

import (
	"context"
	"net/netip"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func pe(n byte) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, n}) }

type pingFunc func(probe.Spec) probe.Result

func (f pingFunc) Ping(_ context.Context, spec probe.Spec, _ func(probe.Event)) (probe.Result, error) {
	return f(spec), nil
}

func (pingFunc) Permit(probe.Spec) error { return nil }

func (pingFunc) Limits() probe.Limits { return probe.Limits{} }

var answered = probe.Result{Verdict: probe.Verdict{OK: true}, Path: probe.Path{Via: probe.VXLAN}, Sent: 1, Received: 1}

// A router is PE 1 with a real kernel, the VNIs 10 and 100, and a view that the test fills.
type router struct {
	*Checker
	*lab.PE
	t *testing.T
}

func newRouter(t *testing.T, ping pingFunc) *router {
	t.Helper()
	labtest.RequireKernel(t, labtest.VXLAN)
	fabric, err := lab.NewFabric(lab.Options{})
	labtest.Must(t, err)
	t.Cleanup(func() { labtest.Must(t, fabric.Close()) })
	r := &router{t: t}
	r.PE, err = fabric.AddPE()
	labtest.Must(t, err)
	labtest.Must(t, r.AddVNI(10, ""))
	labtest.Must(t, r.AddVNI(100, ""))
	var mirror *netlinkfib.Mirror
	labtest.Must(t, r.Do(func() (err error) {
		mirror, err = netlinkfib.Open(netlinkfib.Options{})
		return err
	}))
	view := bgpview.New(bgpview.Options{})
	view.SetLocalAddresses([]netip.Addr{pe(1)})
	r.Checker = New(Options{Directory: directory.NewSource(mirror, view), Mirror: mirror, Prober: ping})
	var running sync.WaitGroup
	running.Go(func() { _ = mirror.Run(t.Context()) })
	running.Go(func() { _ = r.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return r
}

func (r *router) learn(routes ...bgpview.Route) {
	r.t.Helper()
	labtest.Must(r.t, r.view.Add(routes...))
}

func (r *router) sh(script string) {
	r.t.Helper()
	labtest.Shell(r.t, r.Namespace, script)
	labtest.Must(r.t, r.mirror.Sync(r.t.Context()))
}

func route(from byte, vni evpn.VNI, target string, nlri evpn.Route) bgpview.Route {
	rt, err := evpn.ParseRouteTarget(target)
	if err != nil {
		panic(err)
	}
	nlri.RD = evpn.RD{0, 1, 192, 0, 2, from, byte(vni >> 8), byte(vni)}
	path := &bgpview.Path{NextHop: pe(from), Encapsulation: bgpview.VXLAN, RouteTargets: []evpn.RouteTarget{rt}}
	if nlri.Type == evpn.InclusiveMulticast {
		path.PMSILabel, path.PMSIEndpoint = evpn.LabelField(vni), pe(from)
	} else {
		nlri.Label1 = evpn.LabelField(vni)
	}
	return bgpview.Route{Route: nlri, Path: path}
}

func flood(from byte, vni evpn.VNI, target string) bgpview.Route {
	return route(from, vni, target, evpn.Route{Type: evpn.InclusiveMulticast, IP: pe(from)})
}

func noFabric() *directory.Source {
	return directory.NewSource(kerneltest.New(), bgpview.New(bgpview.Options{}))
}
