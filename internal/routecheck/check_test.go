package routecheck_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	kt "github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/routetest"
)

var (
	self  = netip.MustParseAddr(kt.Self)
	other = netip.MustParseAddr(kt.Other)

	ownHost      = routetest.Host(self, kt.MAC(kt.LocalMAC), netip.MustParseAddr(kt.LocalIP))
	ownPrefix    = routetest.Prefix(self, netip.MustParsePrefix(kt.LocalNet))
	remoteHost   = routetest.Host(other, kt.MAC(kt.RemoteMAC), netip.MustParseAddr(kt.RemoteIP))
	remotePrefix = routetest.Prefix(other, netip.MustParsePrefix(kt.RemoteNet))
	remoteFlood  = routetest.Flood(other, 10)
	allRoutes    = []bgpview.Route{ownHost, ownPrefix, routetest.Flood(self, 10), remoteHost, remotePrefix, remoteFlood}
)

func checkerOf(k *kt.Kernel) *routecheck.Checker {
	return &routecheck.Checker{Directory: directory.Directory{Kernel: k.State(), View: routetest.View(self, allRoutes...)}}
}

func check(k *kt.Kernel, route bgpview.Route) []finding.Fault {
	if route.Path.NextHop == self {
		return checkerOf(k).Egress(&route)
	}
	to := routecheck.DestinationOf(&route)
	return checkerOf(k).Ingress(&to)
}

func expectFirst(t *testing.T, faults []finding.Fault, code finding.Code, word string) {
	t.Helper()
	if len(faults) == 0 || faults[0].Code() != code || !strings.Contains(faults[0].String(), word) {
		t.Errorf("got %v, want %s first, with %q", faults, code, word)
	}
}

func TestHealthyPEsAreQuiet(t *testing.T) {
	for _, k := range []*kt.Kernel{kt.PE(), kt.VLANAwarePE()} {
		for _, route := range allRoutes {
			if faults := check(k, route); len(faults) > 0 {
				t.Errorf("%v: %v", route.Route, faults)
			}
		}
	}
}

func TestTheCauseComesFirst(t *testing.T) {
	blackhole := func(to string) func(*kt.Kernel) {
		return func(k *kt.Kernel) {
			k.Rule(netlinkfib.Rule{Priority: 77, Action: netlinkfib.RuleBlackhole, To: netip.MustParsePrefix(to)})
		}
	}
	for name, c := range map[string]struct {
		change func(*kt.Kernel)
		route  bgpview.Route
		code   finding.Code
		word   string
	}{
		"port down, and its MAC gone": {func(k *kt.Kernel) {
			k.Down("port")
			k.DeleteFDB(kt.LocalMAC)
		}, ownHost, finding.PortDown, "port"},
		"port in another bridge": {func(k *kt.Kernel) {
			k.Enslave("port", "br20")
			k.FDB(kt.LocalMAC, "port", 0)
		}, ownHost, finding.NotInFIB, "VNI 20"},
		"another MAC for the host": {func(k *kt.Kernel) {
			k.Neighbor("br10", kt.LocalIP, "02:00:00:00:aa:09")
		}, ownHost, finding.NeighborMissing, "02:00:00:00:aa:09"},
		"rule before an own host":     {blackhole(kt.LocalIP + "/32"), ownHost, finding.PolicyRule, "77"},
		"rule before a remote prefix": {blackhole(kt.RemoteNet), remotePrefix, finding.PolicyRule, "77"},
		"no l3mdev rule":              {func(k *kt.Kernel) { k.DeleteRule(1000) }, ownPrefix, finding.PolicyRule, "red"},
		"SVI outside its VRF":         {func(k *kt.Kernel) { k.Enslave("br10", "") }, ownHost, finding.WrongVRF, "br10"},
		"answers not forwarded": {func(k *kt.Kernel) {
			k.Link("br10").IPv4Forwarding = false
		}, ownHost, finding.ForwardingOff, "br10"},
		"router MAC changed": {func(k *kt.Kernel) {
			k.Link("br100").MAC = kt.MAC("02:00:00:00:09:09")
		}, ownPrefix, finding.RouterMACMismatch, "02:00:00:00:09:09"},
		"router MAC on two PEs": {func(k *kt.Kernel) {
			k.FDB(kt.RouterMAC, "vx100", 0)
			k.Remote(100, kt.RouterMAC, kt.Other)
		}, ownPrefix, finding.RouterMACMismatch, kt.Other},
		"MAC sent to a third PE": {func(k *kt.Kernel) {
			k.Remote(10, kt.RemoteMAC, "192.0.2.3")
		}, remoteHost, finding.StaleFDB, "192.0.2.3"},
		"no flood entry": {func(k *kt.Kernel) {
			k.DeleteRemote(10, kt.Flood)
		}, remoteFlood, finding.NoFloodEntry, kt.Other},
		"route not installed": {func(k *kt.Kernel) {
			k.DeleteRoute("red", kt.RemoteNet)
		}, remotePrefix, finding.NotInFIB, kt.RemoteNet},
	} {
		t.Run(name, func(t *testing.T) {
			k := kt.PE()
			c.change(k)
			expectFirst(t, check(k, c.route), c.code, c.word)
		})
	}
}

func TestTheAuditFindsWhatBreaksSomeTraffic(t *testing.T) {
	audit := func(k *kt.Kernel) []finding.Fault {
		checker := checkerOf(k)
		evi, _ := checker.OfService(bgpview.VNIService(10))
		return checker.Audit(evi)
	}
	k := kt.PE()
	gateway := k.Add("br10-v0", netlinkfib.KindMACVLAN, "red")
	gateway.Parent = k.Index("br10")
	k.Address("br10-v0", "203.0.113.62/26")
	if faults := audit(k); len(faults) > 0 {
		t.Errorf("healthy: %v", faults)
	}
	k.Link("vx10").MTU = 1450
	expectFirst(t, audit(k), finding.MTUTooSmall, "1450")
	k.Down("br10-v0")
	expectFirst(t, audit(k), finding.EVIDown, "br10-v0")
}
