package health

import (
	"hash/maphash"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

const floodTo2 = "bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2"

// expectAudit wants one finding for each phrase.
func (r *router) expectAudit(phrases ...string) Audit {
	r.t.Helper()
	audit, err := r.Audit(r.t.Context(), AuditRequest{Settle: input.Duration(time.Millisecond)})
	labtest.Must(r.t, err)
	matches := len(audit.Findings) == len(phrases) && audit.OK == (len(phrases) == 0)
	for i := 0; matches && i < len(phrases); i++ {
		matches = strings.Contains(string(audit.Findings[i].Code)+": "+audit.Findings[i].Message, phrases[i])
	}
	if !matches {
		r.t.Errorf("want %q, got %+v", phrases, audit)
	}
	return audit
}

func hostRoute(from byte, n int) bgpview.Route {
	return route(from, 10, "65000:10", evpn.Route{Type: evpn.MACIP, MAC: evpn.MAC{2, 0, 0, 0, byte(n >> 8), byte(n)}})
}

func TestOnlyWhatLastsIsAFinding(t *testing.T) {
	r := newRouter(t, nil)
	r.learn(flood(1, 10, "65000:10"), flood(2, 10, "65000:10"), flood(3, 10, "65000:10"))
	r.expectAudit("no flood entry for 192.0.2.2", "no flood entry for 192.0.2.3")

	first := (&tallySheet{seed: maphash.MakeSeed()}).next()
	labtest.Must(t, r.scan(t.Context(), first))
	r.sh(floodTo2)
	r.learn(flood(4, 10, "65000:10"))
	second := first.next()
	labtest.Must(t, r.scan(t.Context(), second))
	if len(second.Findings) != 1 || !strings.Contains(second.Findings[0].Message, "192.0.2.3") {
		t.Errorf("one entry came and another is due, which leaves one finding; got %+v", second.Findings)
	}
}

func TestAuditListsSomeAndCountsAll(t *testing.T) {
	r := newRouter(t, nil)
	for n := range maxListed + 5 {
		r.learn(hostRoute(2, n+1))
	}
	audit, err := r.Audit(t.Context(), AuditRequest{Settle: 1})
	if err != nil || len(audit.Findings) != maxListed || audit.Counts[finding.NotInFIB] != maxListed+5 {
		t.Errorf("listed %d of %v: %v", len(audit.Findings), audit.Counts, err)
	}
}

func TestTheRouteOfAMovedMACIsNoFinding(t *testing.T) {
	r := newRouter(t, nil)
	moved := hostRoute(3, 1)
	moved.Path.MobilitySequence = 1
	r.learn(hostRoute(1, 1), hostRoute(2, 1), moved)
	r.sh("bridge fdb add 02:00:00:00:00:01 dev vx10 master extern_learn; bridge fdb add 02:00:00:00:00:01 dev vx10 self extern_learn dynamic dst 192.0.2.3")
	r.expectAudit()
	r.sh("bridge fdb replace 02:00:00:00:00:01 dev vx10 self extern_learn dynamic dst 192.0.2.2")
	r.expectAudit("stale-fdb: vx10 sends 02:00:00:00:00:01 to 192.0.2.2")
}

func TestASpokeNeedsOnlyTheRoutesOfItsHub(t *testing.T) {
	const hub, spoke = "65000:1", "65000:2"
	r := newRouter(t, nil)
	prefix := func(from byte, target, text string) bgpview.Route {
		return route(from, 100, target, evpn.Route{Type: evpn.IPPrefix, Prefix: netip.MustParsePrefix(text)})
	}
	r.sh(`ip link add site up type veth peer name ce; ip link set ce up; ip address add 203.0.113.1/28 dev site
		ip route add 203.0.113.32/28 via 192.0.2.2 dev br100 onlink proto bgp
		ip neigh add 192.0.2.2 dev br100 lladdr 02:00:00:00:02:64 nud noarp
		bridge fdb add 02:00:00:00:02:64 dev vx100 dst 192.0.2.2`)
	r.learn(prefix(1, spoke, "203.0.113.0/28"), prefix(2, hub, "203.0.113.32/28"), prefix(3, spoke, "203.0.113.48/28"))
	if audit := r.expectAudit(); audit.Skipped != 1 {
		t.Errorf("the other spoke's route was not skipped: %+v", audit)
	}
	r.learn(prefix(2, hub, "203.0.113.64/28"))
	r.expectAudit("not-in-fib: 203.0.113.64/28")
}

func TestASegmentsGroupNeedsEveryActivePE(t *testing.T) {
	r := newRouter(t, nil)
	esi := evpn.ESI{0, 1}
	host := hostRoute(2, 1)
	host.ESI = esi
	r.learn(host, flood(1, 10, "65000:10"))
	for _, from := range []byte{2, 3} {
		r.learn(flood(from, 10, "65000:10"), route(from, 10, "65000:10", evpn.Route{Type: evpn.EthernetAD, ESI: esi}),
			route(from, 0, "65000:10", evpn.Route{Type: evpn.EthernetAD, ESI: esi, Tag: evpn.MaxTag}))
	}
	r.sh(floodTo2 + `; bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.3
		ip nexthop add id 2 via 192.0.2.2 fdb; ip nexthop add id 3 via 192.0.2.3 fdb; ip nexthop add id 9 group 2/3 fdb
		bridge fdb add 02:00:00:00:00:01 dev vx10 master extern_learn; bridge fdb add 02:00:00:00:00:01 dev vx10 self extern_learn dynamic nhid 9`)
	r.expectAudit()
	r.sh("ip nexthop del id 3")
	r.expectAudit("no-segment-next-hop: 192.0.2.3")
	labtest.Must(t, r.view.Withdraw(route(3, 0, "65000:10", evpn.Route{Type: evpn.EthernetAD, ESI: esi, Tag: evpn.MaxTag})))
	r.expectAudit()
}

func TestAHostLearnedByTheSegmentsOtherPENeedsNoNeighbor(t *testing.T) {
	r := newRouter(t, nil)
	own, other := hostRoute(1, 1), hostRoute(2, 1)
	for _, host := range []*bgpview.Route{&own, &other} {
		host.ESI, host.IP = evpn.ESI{0, 1}, netip.MustParseAddr("203.0.113.22")
	}
	r.sh("ip link add port up master br10 type veth peer name ce; ip link set ce up; bridge fdb add 02:00:00:00:00:01 dev port master static")
	r.learn(own, route(1, 10, "65000:10", evpn.Route{Type: evpn.EthernetAD, ESI: own.ESI}))
	labtest.Eventually(t, func() error { // The port forwards a moment after it has carrier.
		_, err := r.Shell("bridge link show dev port | grep forwarding")
		return err
	})
	r.sh("bridge link set dev port learning off; bridge fdb flush dev br10 dynamic")
	r.learn(other)
	r.expectAudit()
}
