package guest_test

import (
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// srv6Router and srv6Family take this PE's number, and then the other's or the family.
const (
	srv6Router = `segment-routing
 srv6
  locators
   locator main
    prefix 2001:db8:f:%[1]d::/64
   exit
  exit
 exit
exit
router bgp 65000
 bgp router-id 192.0.2.%[1]d
 no bgp default ipv4-unicast
 coalesce-time 0
 neighbor 2001:db8::%[2]d remote-as internal
 neighbor 2001:db8::%[2]d update-source 2001:db8::%[1]d
 neighbor 2001:db8::%[2]d timers connect 1
 neighbor 2001:db8::%[2]d capability extended-nexthop
 neighbor 127.0.0.2 remote-as internal
 neighbor 127.0.0.2 passive
 segment-routing srv6
  locator main
 exit
exit
`
	srv6Family = `router bgp 65000
 address-family %[3]s vpn
  neighbor 2001:db8::%[2]d activate
  neighbor 127.0.0.2 activate
  neighbor 127.0.0.2 route-reflector-client
 exit-address-family
exit
router bgp 65000 vrf red
 bgp router-id 192.0.2.%[1]d
 address-family %[3]s unicast
  redistribute connected
  sid vpn export auto
  nexthop vpn export 2001:db8::%[1]d
  rd vpn export 192.0.2.%[1]d:10
  rt vpn both 65000:10
  export vpn
  import vpn
 exit-address-family
exit
`
)

func awaitAuditCause(t *testing.T, pe *testbed.PE, want finding.Code) {
	t.Helper()
	labtest.Eventually(t, func() error {
		var audit health.Audit
		outcome, err := pe.TryJSON(&audit, "audit --settle 20ms")
		if err == nil && (audit.OK != (want == "") || !audit.OK && audit.Findings[0].Code != want) {
			err = fmt.Errorf("want %q first: %s", want, outcome)
		}
		return err
	})
}

func TestSRv6UnderFRR(t *testing.T) {
	labtest.RequireKernel(t, labtest.VRF)
	bed := testbed.New(t, testbed.Options{PEs: 2})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	var sites []*lab.Namespace
	for _, pe := range bed.PEs {
		labtest.Must(t, pe.Sysctl("net.vrf.strict_mode=1"))
		labtest.Must(t, pe.AddVRF("red", 10))
		sites = append(sites, attachCE(t, bed, pe, "red", pe.Index))
		pe.Sh(t, fmt.Sprintf("ip route add 2001:db8:f::/48 via 2001:db8:c:%d::2", pe.Index))
		labtest.Shell(t, bed.Spine, fmt.Sprintf("ip route add 2001:db8:f:%d::/64 via 2001:db8:c:%[1]d::3", pe.Index))
	}
	bed.StartFRRWith(t, func(pe *testbed.PE) string {
		own, other := pe.Index, 3-pe.Index
		return fmt.Sprintf(srv6Router, own, other) +
			fmt.Sprintf(srv6Family, own, other, "ipv6") + fmt.Sprintf(srv6Family, own, other, "ipv4")
	}, frrlab.BGPD)
	bed.StartAgents(t)

	const far = "vpn 2001:db8:a:2::2" + patient
	awaitTraffic(t, sites[0], "2001:db8:a:2::2")
	result := pe1.Await(t, testbed.Healthy, far)
	expectVia(t, result, probe.UDP)
	expectVia(t, pe1.Await(t, testbed.Healthy, "vpn 203.0.113.34"+patient), probe.UDP)
	awaitAuditCause(t, pe1, "")
	var check health.Report
	if outcome, err := pe1.TryJSON(&check, "check"+patient); err != nil || !check.OK || !check.Cells[0].NotChecked {
		t.Errorf("want a cell that is not checked: %v, %s", err, outcome)
	}

	pe1.Freeze(t, frrlab.Zebra)
	pe2.Freeze(t, frrlab.Zebra)
	t.Run("no route to the SID", func(t *testing.T) {
		pe1.Break(t, "ip route del 2001:db8:f::/48", "ip route add 2001:db8:f::/48 via 2001:db8:c:1::2")
		expectNoTraffic(t, sites[0], "2001:db8:a:2::2")
		pe1.Await(t, testbed.Local(finding.NoUnderlayRoute), far)
	})
	t.Run("the SID is not in the kernel", func(t *testing.T) {
		pe2.Sh(t, fmt.Sprint("ip -6 route del ", result.SID))
		expectNoTraffic(t, sites[0], "2001:db8:a:2::2")
		pe1.Await(t, testbed.Remote(4, finding.NotInFIB), far)
		awaitAuditCause(t, pe2, finding.NotInFIB)
	})
	t.Run("the route is not in the kernel", func(t *testing.T) {
		pe1.Sh(t, "ip -6 route del 2001:db8:a:2::/64 vrf red")
		awaitAuditCause(t, pe1, finding.NotInFIB)
	})
}
