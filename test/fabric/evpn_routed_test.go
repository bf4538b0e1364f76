package fabric_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A routedBed is two PEs whose default VRFs are joined by L3VNI 100. The host
// near (11) is in VNI 10 on PE1; far (76) is in VNI 20 on PE2, and is the
// gateway to a site with the prefixes below.
type routedBed struct {
	*testbed.Bed
	pe1, pe2  *testbed.PE
	near, far *lab.Host
}

var (
	site4 = netip.MustParsePrefix("203.0.113.200/26")
	site6 = netip.MustParsePrefix("2001:db8:a:3::200/64")
)

const (
	pingSite4   = "prefix 203.0.113.192/26"
	pingSite6   = "prefix 2001:db8:a:3::/64"
	routeToSite = "ip route replace 203.0.113.192/26 via 203.0.113.76; ip route replace 2001:db8:a:3::/64 via 2001:db8:a:1::76"
)

func newRoutedLinks(t testing.TB, ipv6 bool) *routedBed {
	t.Helper()
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{100}, IPv6: ipv6})
	b := &routedBed{Bed: bed, pe1: bed.PEs[0], pe2: bed.PEs[1]}
	labtest.Must(t, errors.Join(b.pe1.AddVNI(10, ""), b.pe2.AddVNI(20, "")))
	b.near, b.far = b.pe1.Host(t, 10, 11), b.pe2.Host(t, 20, 76)
	labtest.Must(t, b.far.AddAddress("lo", lab.HostPrefix(site4.Addr()), lab.HostPrefix(site6.Addr())))
	b.pe2.Sh(t, routeToSite)
	return b
}

// newSpokenRoutedBed has the built-in speaker in place of FRR.
func newSpokenRoutedBed(t testing.TB, ipv6 bool) *routedBed {
	t.Helper()
	b := newRoutedLinks(t, ipv6)
	if ipv6 {
		// The kernel takes a VTEP as an on-link gateway only if just a default route covers it.
		for _, pe := range b.PEs {
			pe.Sh(t, fmt.Sprintf("ip route del 2001:db8::/64; ip route add ::/0 via 2001:db8:c:%d::2", pe.Index))
		}
	}
	labtest.Must(t, b.StartSpeaker(t).Publish(
		speaker.Prefix(b.pe1.PE, 100, netip.PrefixFrom(b.near.IPv4, 26)), speaker.Prefix(b.pe1.PE, 100, netip.PrefixFrom(b.near.IPv6, 64)),
		speaker.Prefix(b.pe2.PE, 100, site4), speaker.Prefix(b.pe2.PE, 100, site6)))
	b.StartAgents(t)
	b.awaitHealth(t)
	return b
}

func (b *routedBed) awaitHealth(t testing.TB) {
	t.Helper()
	labtest.Eventually(t, func() error {
		return errors.Join(b.near.Ping(site4.Addr(), time.Second), b.near.Ping(site6.Addr(), time.Second))
	})
	b.pe1.Await(t, testbed.Healthy, pingSite4)
	b.pe1.Await(t, testbed.Healthy, pingSite6)
}

// expectFault requires that the site is cut off and that both families say why.
func (b *routedBed) expectFault(t *testing.T, want testbed.Verdict) {
	t.Helper()
	testbed.CannotReach(t, b.near, site4.Addr())
	testbed.CannotReach(t, b.near, site6.Addr())
	b.pe1.Await(t, want, pingSite4)
	b.pe1.Await(t, want, pingSite6)
}

func TestRoutedService(t *testing.T) {
	t.Parallel()
	b := newRoutedLinks(t, false)
	b.StartFRR(t, func(pe *testbed.PE) string { return frrlab.L3VNI(pe.PE, "", 100) })
	b.StartAgents(t)
	scenario := func(name string, f func(*testing.T)) {
		b.awaitHealth(t)
		t.Run(name, f)
	}

	scenario("an address stands for its longest match", func(t *testing.T) {
		b.pe1.Expect(t, testbed.Healthy, "prefix 203.0.113.200")
		b.pe1.Expect(t, testbed.Healthy, "prefix 2001:db8:a:3::200")
		b.pe1.Expect(t, testbed.Healthy, "prefix 203.0.113.64/26 --via udp")
	})

	// From here on BGP stays as it is, whatever happens to the kernels.
	b.pe1.Freeze(t, frrlab.Zebra)
	b.pe2.Freeze(t, frrlab.Zebra)
	scenario("type 5 route not in the responder's table", func(t *testing.T) {
		b.pe2.Break(t, "ip route del 203.0.113.192/26; ip route del 2001:db8:a:3::/64", routeToSite)
		b.expectFault(t, testbed.Remote(4, finding.NotInFIB))
		b.pe1.Expect(t, testbed.Healthy, pingSite4+" --scope control")
	})
	scenario("blackhole route", func(t *testing.T) {
		b.pe2.Break(t, "ip route replace blackhole 203.0.113.192/26; ip route replace blackhole 2001:db8:a:3::/64", routeToSite)
		b.expectFault(t, testbed.Remote(4, finding.Blackhole))
	})
	scenario("wrong router MAC at the sender", func(t *testing.T) {
		point := func(mac string) string {
			return "for a in 192.0.2.2 ::ffff:192.0.2.2; do ip neigh replace $a dev br100 lladdr " + mac + " extern_learn nud noarp; done"
		}
		b.pe1.Break(t, point("02:00:00:00:0b:ad"), point(b.pe2.RouterMAC(100).String()))
		b.expectFault(t, testbed.Local(finding.RouterMACMismatch))
	})
	scenario("type 5 route not in the sender's table", func(t *testing.T) {
		b.pe1.Sh(t, "ip route del 203.0.113.192/26; ip route del 2001:db8:a:3::/64")
		b.expectFault(t, testbed.Local(finding.NotInFIB))
		labtest.Must(t, errors.Join(b.pe1.InstallPrefix(100, site4.Masked(), b.pe2.PE), b.pe1.InstallPrefix(100, site6.Masked(), b.pe2.PE)))
	})
	scenario("wrong router MAC at the responder", func(t *testing.T) {
		b.pe2.Sh(t, "ip link set br100 address 02:00:00:00:0b:ad")
		b.expectFault(t, testbed.Remote(4, finding.RouterMACMismatch))
	})
}
