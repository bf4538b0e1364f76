package explain

import (
	"encoding/binary"
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var (
	prefix  = netip.MustParsePrefix
	host    = prefix("203.0.113.12/32")
	subnet  = prefix("203.0.113.0/24")
	hostMAC = evpn.MAC{2, 0, 0, 0, 0xaa, 0x12}
)

func pe(n byte) netip.Addr       { return netip.AddrFrom4([4]byte{192, 0, 2, n}) }
func rd(n, vni byte) evpn.RD     { return evpn.RD{0, 1, 192, 0, 2, n, 0, vni} }
func rt(v byte) evpn.RouteTarget { return evpn.RouteTarget{0, 2, 0xfd, 0xe8, 0, 0, 0, v} }
func inVNI(vni evpn.VNI) Tenant  { return Tenant{L2: bgpview.VNIService(vni)} }

func route(n, vni byte, r evpn.Route) bgpview.Route {
	r.RD, r.Label1 = rd(n, vni), evpn.VNI(vni).Field()
	return bgpview.Route{Route: r, Path: &bgpview.Path{NextHop: pe(n), Peer: pe(1), RouteTargets: []evpn.RouteTarget{rt(vni)}, Encapsulation: bgpview.VXLAN, PMSILabel: r.Label1}}
}

func hostRoute(n, vni byte) bgpview.Route {
	return route(n, vni, evpn.Route{Type: evpn.MACIP, MAC: hostMAC, IP: host.Addr()})
}

func prefixRoute(n, vni byte, p netip.Prefix) bgpview.Route {
	return route(n, vni, evpn.Route{Type: evpn.IPPrefix, Prefix: p})
}

// world is PE 1, with one BGP session.
type world struct {
	*Explainer
	t       *testing.T
	View    *bgpview.View
	session *session.Session
}

func newWorld(t *testing.T, routes ...bgpview.Route) *world {
	view := bgpview.New(bgpview.Options{})
	w := &world{t: t, View: view, session: &session.Session{Peer: pe(1), Families: message.Families()}, Explainer: &Explainer{
		Directory: directory.NewSource(netlinkfib.NewState(netlinkfib.Tables{}), view),
		Reports:   unreach.New(unreach.Config{ASN: 65000, RouterID: pe(1)}, nil),
		UPAs:      upa.New(upa.Config{ASN: 65000, RouterID: pe(1)}, view, nil),
	}}
	view.Configured([]session.Peer{{Address: pe(1), Families: message.Families()}})
	session.Handlers{view, w.Reports, w.UPAs}.Established(w.session)
	labtest.Must(t, view.Add(routes...))
	return w
}

// hear delivers PE n's report on an IPv4 prefix, in SAFI 81 if vni is 0.
func (w *world) hear(n, vni byte, p netip.Prefix, reason unreach.Reason, age time.Duration) {
	reporter := slices.Concat([]byte{1, 0, 24}, pe(n).AsSlice(), []byte{0, 0, 0xfd, 0xe8, 1, 0, 2, 0, byte(reason), 2, 0, 8})
	reporter = binary.BigEndian.AppendUint64(reporter, uint64(time.Now().Add(-age).Unix()))
	body := slices.Concat([]byte{byte(p.Bits())}, p.Addr().AsSlice()[:(p.Bits()+7)/8], reporter)
	u := &message.Update{Reach: []message.NLRI{{Family: message.IPv4Unreachability, AddPath: true, Data: append([]byte{0, 0, 0, n, 0, byte(len(body))}, body...)}}}
	if key := rd(n, vni); vni != 0 {
		body = slices.Concat(key[:], make([]byte, 14), []byte{1, byte(p.Bits())}, p.Addr().AsSlice(), make([]byte, 4), reporter)
		u.Reach[0] = message.NLRI{Family: message.EVPN, Data: append([]byte{254, byte(len(body))}, body...)}
		u.Attributes.ExtendedCommunities = []message.ExtendedCommunity{message.RouteTargetCommunity(rt(vni))}
	}
	labtest.Must(w.t, w.Reports.Update(w.session, u))
}

func (w *world) hearUPA(p netip.Prefix) {
	run := message.NLRI{Family: message.IPv4Unicast, NextHop: pe(9)}
	if p.Addr().Is6() {
		run = message.NLRI{Family: message.IPv6Unicast, NextHop: netip.MustParseAddr("2001:db8::9")}
	}
	run.AppendPrefix(message.PrefixRoute{Prefix: p})
	labtest.Must(w.t, w.UPAs.Update(w.session, &message.Update{Reach: []message.NLRI{run}, Attributes: message.Attributes{
		ASPath: message.ASPath{}.Prepend(65009), ExtendedCommunities: []message.ExtendedCommunity{{3, 9, 0, 0, 192, 0, 2, 9}},
	}}))
}

// expect compares what a probe is told, which leaves out the kernel's faults.
func (w *world) expect(subject Subject, want ...string) Explanation {
	w.t.Helper()
	subject.Probed = true
	return w.expectAll(subject, want...)
}

// expectAll compares the findings, in order, with "code: words of the message".
func (w *world) expectAll(subject Subject, want ...string) Explanation {
	w.t.Helper()
	x := w.Explain(w.t.Context(), subject)
	if !slices.EqualFunc(x.Findings, want, func(f Finding, text string) bool {
		code, words, _ := strings.Cut(text, ": ")
		return string(f.Code) == code && strings.Contains(f.Message, words)
	}) {
		w.t.Errorf("got %+v\nwant %q", x.Findings, want)
	}
	if x.OK != (len(x.Findings) == 0 || x.Findings[0].Code == finding.NoEvidence) {
		w.t.Errorf("OK is %t with %+v", x.OK, x.Findings)
	}
	return x
}

func TestAUPAForALocatorIsACauseForItsSIDs(t *testing.T) {
	srv6 := prefixRoute(2, 10, subnet)
	srv6.Path.Encapsulation = bgpview.SRv6
	srv6.Path.SIDs = &message.ServiceSIDs{L3: message.ServiceSID{Base: netip.MustParseAddr("2001:db8:5::1")}}
	w := newWorld(t, srv6)
	w.hearUPA(prefix("2001:db8:6::/64"))
	if _, dead := w.UnreachableSID(&srv6); dead {
		t.Error("another PE's locator cuts this SID off")
	}
	w.hearUPA(prefix("2001:db8:5::/64"))
	const want = "the SID 2001:db8:5::1 of the PE 192.0.2.2 is unreachable, says a UPA for 2001:db8:5::/64"
	x := w.Explain(t.Context(), Subject{Prefix: subnet})
	if first := x.Findings[0]; first.Code != finding.UPANextHop || !strings.HasPrefix(first.Message, want) {
		t.Errorf("got %+v first, want %q", first, want)
	}
	w.expect(Subject{Prefix: subnet}) // a probe says so itself
}

func TestNoEvidence(t *testing.T) {
	w := newWorld(t, hostRoute(2, 10))
	kernel := kerneltest.PE()
	kernel.Remote(10, hostMAC.String(), kerneltest.Other)
	kernel.FDB(hostMAC.String(), "vx10", 0)
	kernel.DeleteNeighbor(host.Addr().String())
	w.Directory = directory.NewSource(kernel, w.View)
	w.expectAll(Subject{Prefix: host}, "no-evidence: BGP routes it via 192.0.2.2")
	w.expectAll(Subject{Prefix: subnet}, "no-evidence: BGP has no route")
	w.expect(Subject{Prefix: host})
	w.Directory = directory.NewSource(netlinkfib.NewState(netlinkfib.Tables{}), nil)
	w.expectAll(Subject{MAC: hostMAC}, "no-evidence: without a BGP peer")
	w.Explainer = nil
	if _, dead := w.Unreachable(pe(2)); dead || w.AppendOwnReports(nil, host, Tenant{}) != nil {
		t.Error("evidence from nowhere")
	}
}

func TestAReportNamesReporterASReasonAndAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, hostRoute(2, 10))
		w.hear(2, 10, subnet, unreach.LocalLinkDown, 40*time.Second)
		const one = "reported-unreachable: 203.0.113.0/24 (route target 65000:10) is reported unreachable by one PE: 192.0.2.2 (AS 65000) says local-link-down, 40s ago"
		w.expect(Subject{MAC: hostMAC}, one)
		text, err := json.Marshal(w.expect(Subject{Prefix: host}, one).Reports)
		const want = `[{"prefix":"203.0.113.0/24","rd":"192.0.2.2:10","reporter":"192.0.2.2","asn":65000,"reason":"local-link-down","time":"1999-12-31T23:59:20Z"}]`
		if err != nil || string(text) != want {
			t.Errorf("%s, %v", text, err)
		}

		for n := range byte(4) {
			w.hear(3+n, 10, subnet, 7, time.Hour)
		}
		x := w.expect(Subject{Prefix: host}, "reported-unreachable: by 5 PEs: 192.0.2.2 (AS 65000) says local-link-down, 40s ago; 192.0.2.3 (AS 65000) says route-dampening, 60m ago")
		if len(x.Reports) != 5 {
			t.Errorf("%d reports", len(x.Reports))
		}
	})
}

func TestOnlyTheSameTenantsReportsCount(t *testing.T) {
	flood := func(n, vni byte) bgpview.Route {
		return route(n, vni, evpn.Route{Type: evpn.InclusiveMulticast, IP: pe(n)})
	}
	w := newWorld(t, hostRoute(2, 10), flood(1, 10), flood(1, 20), flood(1, 30))
	w.hear(3, 20, subnet, unreach.PolicyBlocked, 0)
	w.hear(4, 0, subnet, unreach.Maintenance, time.Second)
	w.expect(Subject{Prefix: host})
	w.expect(Subject{Prefix: host, Tenant: inVNI(10)})
	w.expect(Subject{Prefix: host, Tenant: inVNI(30)})
	w.expect(Subject{Prefix: host, Tenant: inVNI(20)}, "reported-unreachable: policy-blocked")
	w.expect(Subject{Prefix: host, Tenant: Tenant{RD: rd(3, 20)}}, "reported-unreachable: policy-blocked")
	w.expect(Subject{Prefix: host, Tenant: Tenant{Global: true}}, "reported-unreachable: maintenance")
	// Nothing tells whose address this is.
	w.expect(Subject{Prefix: prefix("203.0.113.99/32")}, "reported-unreachable: route target 65000:20", "reported-unreachable: maintenance")
}

func TestTheSameLabelAtAnotherPEIsAnotherTenant(t *testing.T) {
	vpn := func(n, tenant byte) bgpview.Route {
		r := route(n, tenant, evpn.Route{Prefix: subnet})
		r.Kind, r.Label1, r.Path.Encapsulation = bgpview.VPN, evpn.Label(16).Field(), bgpview.MPLS
		return r
	}
	w := newWorld(t, vpn(2, 10), vpn(3, 20))
	w.hear(3, 20, subnet, unreach.PolicyBlocked, 0)
	w.expect(Subject{Prefix: subnet, PE: pe(2), Tenant: Tenant{L3: bgpview.LabelService(16)}})
	w.expect(Subject{Prefix: subnet, PE: pe(3), Tenant: Tenant{L3: bgpview.LabelService(16)}}, "reported-unreachable")
}

func TestEvidenceAboutThePE(t *testing.T) {
	w := newWorld(t, hostRoute(2, 10))
	w.hear(3, 10, prefix("192.0.2.0/24"), unreach.PolicyBlocked, 0)
	w.expect(Subject{Prefix: host})
	w.hear(3, 10, forward.HostPrefix(pe(2)), unreach.VTEPUnreachable, 0)
	w.hear(4, 0, prefix("192.0.2.0/30"), unreach.Maintenance, 0)
	w.expect(Subject{Prefix: host}, "reported-unreachable: the PE 192.0.2.2 is", "reported-unreachable: which holds the PE 192.0.2.2")

	w = newWorld(t, hostRoute(2, 10))
	w.hearUPA(forward.HostPrefix(pe(2)))
	w.expect(Subject{Prefix: host}, "upa-next-hop: the PE 192.0.2.2 is unreachable, says a UPA for 192.0.2.2/32 from one router: 192.0.2.9 (AS 65009)")
	w.expect(Subject{Prefix: forward.HostPrefix(pe(2))}, "upa")
	w.expect(Subject{Prefix: host, PE: pe(3)})
}

func TestWithdrawals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, hostRoute(2, 10), prefixRoute(3, 10, subnet), hostRoute(4, 20))
		labtest.Must(t, w.View.Withdraw(hostRoute(2, 10)))
		time.Sleep(5 * time.Second)
		const gone = "recently-withdrawn: the route for 203.0.113.12 (02:00:00:00:aa:12) in VNI 10 from 192.0.2.2 was withdrawn 5s ago by the BGP peer 192.0.2.1"
		w.expect(Subject{Prefix: host, Tenant: inVNI(10)}, gone)
		w.expect(Subject{MAC: hostMAC}, gone)
		w.expect(Subject{Prefix: host, Tenant: inVNI(20)})

		labtest.Must(t, w.View.Add(hostRoute(3, 10)))
		w.expect(Subject{Prefix: host})
		w.expect(Subject{Prefix: host, PE: pe(2)}, gone)
		time.Sleep(recent)
		w.expect(Subject{Prefix: host, PE: pe(2)})
	})
}

func TestTheHostsLastPEIsLookedIntoBesideTheSubnets(t *testing.T) {
	upstream := bgpview.Route{Kind: bgpview.Unicast, Route: evpn.Route{Prefix: prefix("0.0.0.0/0")}, Path: &bgpview.Path{NextHop: pe(8)}}
	w := newWorld(t, hostRoute(2, 10), prefixRoute(3, 10, subnet), upstream)
	labtest.Must(t, w.View.Withdraw(hostRoute(2, 10)))
	w.hearUPA(forward.HostPrefix(pe(2)))
	x := w.expect(Subject{Prefix: host, Tenant: Tenant{RouteTargets: []evpn.RouteTarget{rt(10)}, Global: true}}, "upa-next-hop", "recently-withdrawn")
	if !slices.Equal(x.PEs, []netip.Addr{pe(3), pe(2)}) {
		t.Errorf("PEs %v", x.PEs)
	}
}

func TestRanking(t *testing.T) {
	w := newWorld(t, hostRoute(2, 10))
	w.hear(5, 10, prefix("203.0.113.0/28"), unreach.BogonPrefix, time.Hour)
	w.hear(3, 10, subnet, unreach.PolicyBlocked, 0)
	w.hear(2, 10, host, unreach.LocalLinkDown, time.Minute)
	w.hearUPA(forward.HostPrefix(pe(2)))
	w.View.Down(w.session, nil)
	w.expect(Subject{Prefix: host}, "upa-next-hop", "reported-unreachable: local-link-down", "reported-unreachable: policy-blocked",
		"bgp-down: 192.0.2.1", "recently-withdrawn: was lost", "reported-unreachable: bogon-prefix")
}

func TestOwnReportsTravelInTheDiagnosis(t *testing.T) {
	responder := newWorld(t)
	responder.Reports.Reconfigure(unreach.Config{ASN: 65000, RouterID: pe(2)})
	for _, own := range []unreach.Own{
		{Key: unreach.Key{Prefix: subnet, EVPN: true, RD: rd(2, 10)}, Reason: unreach.RouteDampening, EVI: 10, NextHop: pe(2)},
		{Key: unreach.Key{Prefix: subnet}, Reason: unreach.Maintenance},
	} {
		labtest.Must(t, responder.Reports.Originate(own))
	}
	responder.hear(3, 20, subnet, unreach.PolicyBlocked, 0)
	if allocs := testing.AllocsPerRun(10, func() {
		if responder.AppendOwnReports(nil, host, inVNI(20)) != nil || responder.AppendOwnReports(nil, forward.HostPrefix(pe(1)), inVNI(10)) != nil {
			t.Error("got a report of another tenant, PE or prefix")
		}
	}); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
	if global := responder.AppendOwnReports(nil, host, Tenant{L2: bgpview.VNIService(20), L3: bgpview.VNIService(10), Global: true}); len(global) != 1 || global[0].Registry != echo.RegistrySAFI {
		t.Errorf("%+v", global)
	}

	sender := newWorld(t, hostRoute(2, 10))
	subject := Subject{Prefix: host, PE: pe(2), Probed: true, Diagnosed: responder.AppendOwnReports(nil, host, inVNI(10))}
	subject.Diagnosed = append(subject.Diagnosed, subject.Diagnosed...)
	if x := sender.expect(subject, "reported-unreachable: one PE: 192.0.2.2 (AS 65000) says route-dampening"); x.Findings[0].Where != Remote || len(x.Reports) != 1 {
		t.Errorf("%+v", x)
	}
	sender.hear(2, 10, subnet, 7, 0)
	if x := sender.expect(subject, "reported-unreachable: one PE"); x.Findings[0].Where != BGP || len(x.Reports) != 1 {
		t.Errorf("%+v", x)
	}
}
