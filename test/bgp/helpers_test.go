package bgp_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/osrg/gobgp/v4/api"
	gobgp "github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

const fabricAS = 65000

var (
	addr, prefix = netip.MustParseAddr, netip.MustParsePrefix
	must         = labtest.Must
	loopback     = addr("127.0.0.1")
	pe1, agentID = addr("192.0.2.1"), addr("192.0.2.200")
)

func built[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// agent is the BGP part of an agent.
type agent struct {
	*session.Speaker
	view *bgpview.View
}

func startAgent(t testing.TB, opts session.Options, config session.Config) agent {
	view := bgpview.New(bgpview.Options{})
	view.SetLocalAddresses([]netip.Addr{pe1})
	if opts.Handler == nil {
		opts.Handler = session.NopHandler{}
	}
	opts.Handler = session.Handlers{view, opts.Handler}
	a := agent{session.New(opts), view}
	t.Cleanup(a.Close)
	config.ASN, config.RouterID = fabricAS, agentID
	must(t, a.Configure(config))
	return a
}

// awaitRoutes waits until the view holds exactly these routes.
func (a agent) awaitRoutes(t *testing.T, want ...string) {
	t.Helper()
	want = slices.Sorted(slices.Values(want))
	labtest.Eventually(t, func() error {
		var got []string
		for r := range a.view.All() {
			got = append(got, describe(r))
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			return fmt.Errorf("the view has\n%s\nwant\n%s\npeers: %+v", strings.Join(got, "\n"), strings.Join(want, "\n"), a.Status())
		}
		return nil
	})
}

func (a agent) awaitStatus(t *testing.T, family message.Family, want bgpview.Status) {
	t.Helper()
	labtest.Eventually(t, func() error {
		if got := a.view.Status(family); got != want {
			return fmt.Errorf("%v is %+v, want %+v; peers: %+v", family, got, want, a.Status())
		}
		return nil
	})
}

var synchronized = bgpview.Status{Configured: true, Connected: true, Live: true, EndOfRIB: true}

func describe(r bgpview.Route) string {
	parts := []string{r.Kind.String()}
	add := func(has bool, part fmt.Stringer) {
		if has {
			parts = append(parts, part.String())
		}
	}
	l2, l3 := r.Services()
	add(!r.ESI.IsZero(), r.ESI)
	add(!r.MAC.IsZero(), r.MAC)
	add(r.IP.IsValid(), r.IP)
	add(r.Prefix.IsValid(), r.Prefix)
	add(!l2.IsZero(), l2)
	add(!l3.IsZero(), l3)
	add(!r.Own, r.Path.NextHop)
	if r.Stale {
		parts = append(parts, "stale")
	}
	return strings.Join(parts, " ")
}

func freePort(t testing.TB, at netip.Addr) netip.AddrPort {
	l, err := net.Listen("tcp", netip.AddrPortFrom(at, 0).String())
	must(t, err)
	defer l.Close()
	return netip.MustParseAddrPort(l.Addr().String())
}

func apiFamily(f message.Family) *api.Family {
	return &api.Family{Afi: api.Family_Afi(f.AFI()), Safi: api.Family_Safi(f.SAFI())}
}

func gobgpFamily(f message.Family) gobgp.Family { return gobgp.NewFamily(f.AFI(), f.SAFI()) }

// agentAsNeighbor is GoBGP's configuration for the agent.
func agentAsNeighbor(at netip.Addr) *api.Peer {
	p := &api.Peer{
		Conf:            &api.PeerConf{NeighborAddress: at.String(), PeerAsn: fabricAS},
		Transport:       &api.Transport{PassiveMode: true},
		Timers:          &api.Timers{Config: &api.TimersConfig{ConnectRetry: 1, IdleHoldTimeAfterReset: 1}},
		GracefulRestart: &api.GracefulRestart{Enabled: true, RestartTime: 600},
	}
	for _, family := range bgpview.Families() {
		p.AfiSafis = append(p.AfiSafis, &api.AfiSafi{
			Config:            &api.AfiSafiConfig{Family: apiFamily(family), Enabled: true},
			MpGracefulRestart: &api.MpGracefulRestart{Config: &api.MpGracefulRestartConfig{Enabled: true}},
		})
	}
	return p
}

// startGoBGP writes global variables of GoBGP, so its tests cannot run in parallel.
func startGoBGP(t testing.TB, asn uint32, listen netip.AddrPort) *server.BgpServer {
	s := server.NewBgpServer(server.LoggerOption(slog.New(slog.DiscardHandler), new(slog.LevelVar)))
	go s.Serve()
	global := &api.Global{Asn: asn, RouterId: pe1.String(), ListenPort: -1}
	if listen.IsValid() {
		global.ListenPort, global.ListenAddresses = int32(listen.Port()), []string{listen.Addr().String()}
	}
	must(t, s.StartBgp(context.Background(), &api.StartBgpRequest{Global: global}))
	return s
}

func addNeighbor(t testing.TB, s *server.BgpServer, p *api.Peer) {
	must(t, s.AddPeer(context.Background(), &api.AddPeerRequest{Peer: p}))
}

func peerAt(at netip.AddrPort) session.Config {
	return session.Config{Peers: []session.Peer{{Address: at.Addr(), Port: at.Port()}}}
}
