package guest_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/internal/lab/labtest"
	"github.com/lsp-ping/lsp-ping/internal/lab/testbed"
	"github.com/lsp-ping/lsp-ping/validate"
)

// awaitAudit repeats an audit until it has findings of exactly these codes, which are in order.
func awaitAudit(t *testing.T, pe *testbed.PE, want ...validate.Code) (audit health.Audit) {
	t.Helper()
	labtest.Eventually(t, func() error {
		audit = health.Audit{}
		_, err := pe.TryJSON(&audit, "audit --settle 20ms")
		if err == nil && !slices.Equal(slices.Sorted(maps.Keys(audit.Counts)), want) {
			err = fmt.Errorf("%s: want %v, got %+v", pe.Name, want, audit)
		}
		return err
	})
	return audit
}

// awaitCells repeats a deep check until its cells are these, each as "PE EVI" and the cause of a failure.
func awaitCells(t *testing.T, pe *testbed.PE, want ...string) {
	t.Helper()
	labtest.Eventually(t, func() error {
		var report health.Report
		_, err := pe.TryJSON(&report, "check --deep -W 3")
		var got []string
		for _, cell := range report.Cells {
			text := fmt.Sprint(cell.PE, " ", cell.EVI)
			if !cell.OK {
				text += " " + string(cell.Cause().Code)
			}
			got = append(got, text)
		}
		if err == nil && !slices.Equal(got, want) {
			err = fmt.Errorf("%s: want %q, got %q: %+v", pe.Name, want, got, report.Causes)
		}
		return err
	})
}

func TestHealthOfIRBAndMultihoming(t *testing.T) {
	b := newEVPNBed(t)
	testbed.Reaches(t, b.near, b.routed)
	testbed.Reaches(t, b.near, b.dual)
	b.pe1.Await(t, testbed.Healthy, "host 203.0.113.76")
	for _, pe := range b.PEs {
		if audit := awaitAudit(t, pe); audit.Routes < 15 {
			t.Errorf("%s compared too little: %+v", pe.Name, audit)
		}
	}
	awaitCells(t, b.pe2, "192.0.2.1 10", "192.0.2.1 100", "192.0.2.3 10")

	b.pe1.Freeze(t, frrlab.Zebra)
	b.pe1.Sh(t, `ip nexthop del id $(ip nexthop show fdb | awk '$4 == "192.0.2.3" { print $2 }')`)
	awaitAudit(t, b.pe1, validate.NoSegmentNextHop)
}

const healthVPN = `router bgp 65000
 bgp router-id 192.0.2.%[1]d
 no bgp default ipv4-unicast
 coalesce-time 0
 neighbor 198.51.100.%[2]d remote-as internal
 neighbor 198.51.100.%[2]d timers connect 1
 neighbor 192.0.2.%[2]d remote-as internal
 neighbor 192.0.2.%[2]d update-source 192.0.2.%[1]d
 neighbor 192.0.2.%[2]d timers connect 1
 neighbor 127.0.0.2 remote-as internal
 neighbor 127.0.0.2 passive
 address-family ipv4 unicast
  network 192.0.2.%[1]d/32
 exit-address-family
 address-family ipv4 labeled-unicast
  neighbor 198.51.100.%[2]d activate
  neighbor 127.0.0.2 activate
  neighbor 127.0.0.2 route-reflector-client
 exit-address-family
 address-family ipv4 vpn
  neighbor 192.0.2.%[2]d activate
  neighbor 127.0.0.2 activate
  neighbor 127.0.0.2 route-reflector-client
 exit-address-family
exit
`

const healthVRF = `router bgp 65000 vrf %[2]s
 bgp router-id 192.0.2.%[1]d
 address-family ipv4 unicast
  redistribute connected
  label vpn export %[1]d%[3]d
  rd vpn export 192.0.2.%[1]d:%[3]d
  rt vpn both 65000:%[3]d
  export vpn
  import vpn
 exit-address-family
exit
`

// Both PEs have the VPN red, and only PE2 has blue.
func TestHealthOfAnL3VPN(t *testing.T) {
	labtest.RequireKernel(t, labtest.MPLS, labtest.VRF, labtest.Dummy)
	bed := testbed.New(t, testbed.Options{})
	pe1, pe2 := bed.Router(t, "pe1"), bed.Router(t, "pe2")
	labtest.Must(t, lab.Connect(pe1.Namespace, "core", pe2.Namespace, "core"))
	bed.Each(t, func(pe *testbed.PE) error {
		err := errors.Join(pe.Sysctl("net.mpls.platform_labels=1000", "net.mpls.conf.core.input=1"), pe.AddVRF("red", 10), pe.AddVRF("blue", 20))
		_, errLinks := pe.Shell(fmt.Sprintf(`ip -batch - <<-END
			address add 198.51.100.%d/30 dev core
			link add r0 up master red type dummy
			link add b0 up master blue type dummy
			address add 203.0.113.%d/28 dev r0
			address add 203.0.113.129/28 dev b0
		END`, pe.Index, 16*pe.Index+1))
		return errors.Join(err, errLinks)
	})
	bed.StartFRRWith(t, func(pe *testbed.PE) string {
		config := fmt.Sprintf(healthVPN, pe.Index, 3-pe.Index) + fmt.Sprintf(healthVRF, pe.Index, "red", 10)
		if pe == pe2 {
			config += fmt.Sprintf(healthVRF, pe.Index, "blue", 20)
		}
		return config
	}, frrlab.BGPD)
	bed.StartAgents(t)
	awaitCells(t, pe1, "192.0.2.2 red")
	awaitCells(t, pe2, "192.0.2.1 red")
	awaitAudit(t, pe2)
	if audit := awaitAudit(t, pe1); audit.Skipped != 1 {
		t.Errorf("the route of blue was not skipped: %+v", audit)
	}

	pe1.Freeze(t, frrlab.Zebra)
	pe2.Freeze(t, frrlab.Zebra)
	const way = " via 198.51.100.2 vrf red proto bgp metric 20 dev core encap mpls "
	pe1.Sh(t, "ip route replace 203.0.113.32/28"+way+"220")
	awaitAudit(t, pe1, validate.LabelMismatch)
	pe1.Sh(t, "ip route del 203.0.113.32/28 vrf red; ip route add 203.0.113.48/28"+way+"210")
	awaitAudit(t, pe1, validate.NotInFIB, validate.StaleRoute)

	pe1.Sh(t, "ip -M route del 110")
	awaitCells(t, pe2, "192.0.2.1 red unknown-label")
	awaitAudit(t, pe1, validate.EVIMissing, validate.StaleRoute)
}
