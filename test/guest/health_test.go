package guest_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// awaitAudit repeats an audit until it has findings of exactly these codes, which are in order.
func awaitAudit(t *testing.T, pe *testbed.PE, want ...finding.Code) (audit health.Audit) {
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

// healthSegment makes br10 VLAN-aware, which FRR's multihoming needs in order to install the MACs that the other PE learns.
const healthSegment = `ip -batch - <<END
link set br100 type bridge vlan_default_pvid 0
link set br10 nomaster type bridge vlan_filtering 1 vlan_default_pvid 10
link add vlan10 up link br10 master red type vlan id 10
address add 203.0.113.%[1]d/26 dev vlan10
link add bond1 up master br10 type bond mode balance-xor miimon 100
link set dual down
link set dual master bond1
END
bridge vlan add dev br10 vid 10 self`

// PE1 has a host in VNI 10 and one in VNI 20, which the others reach by
// symmetric IRB. A third host has a bond to PE2 and PE3.
func TestHealthOfIRBAndMultihoming(t *testing.T) {
	labtest.RequireKernel(t, labtest.VRF, labtest.Bond, labtest.VLANFiltering)
	bed := testbed.New(t, testbed.Options{PEs: 3})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	dual, err := bed.AddNamespace("dual")
	labtest.Must(t, err)
	labtest.Must(t, dual.Sysctl("net.ipv6.conf.default.disable_ipv6=1")) // It must be silent until the segment is up.
	bed.Each(t, func(pe *testbed.PE) error {
		err := errors.Join(pe.AddVRF("red", 100), pe.AddVNI(10, "red"), pe.AddVNI(100, "red"))
		if pe == pe1 {
			return errors.Join(err, pe.AddVNI(20, "red"))
		}
		err = errors.Join(err, lab.Connect(pe.Namespace, "dual", dual, pe.Name))
		_, errSegment := pe.Shell(fmt.Sprintf(healthSegment, pe.Index))
		return errors.Join(err, errSegment)
	})
	near, routed := pe1.Host(t, 10, 11), pe1.Host(t, 20, 76)
	bed.StartFRR(t, func(pe *testbed.PE) string {
		if pe == pe1 {
			return frrlab.L3VNI(pe.PE, "red", 100)
		}
		return frrlab.L3VNI(pe.PE, "red", 100) + "evpn mh startup-delay 0\ninterface bond1\n evpn mh es-id 1\n evpn mh es-sys-mac 02:00:00:00:e5:01\nexit\n"
	})
	bed.StartAgents(t)
	awaitShell := func(pe *testbed.PE, script string) {
		t.Helper()
		labtest.Eventually(t, func() error {
			_, err := pe.Shell(script)
			return err
		})
	}
	awaitShell(pe1, "ip nexthop show fdb groups | grep /")
	labtest.Shell(t, dual, `ip -batch - <<-END
		link add bond0 up address 02:00:00:00:aa:22 type bond mode active-backup
		link set pe2 down
		link set pe3 down
		link set pe2 master bond0
		link set pe3 master bond0
		address add 203.0.113.22/26 dev bond0
		route add default via 203.0.113.2
	END`)
	labtest.Eventually(t, func() error {
		return errors.Join(near.Announce(), routed.Announce(), dual.Ping(routed.IPv4, time.Second))
	})
	awaitShell(pe1, "bridge fdb show dev vx10 | grep '02:00:00:00:aa:22 nhid'")
	// On a segment, FRR advertises an address only once it has been reachable.
	pe2.Sh(t, "ip neigh replace 203.0.113.22 dev vlan10 lladdr 02:00:00:00:aa:22 nud reachable")
	pe1.Await(t, testbed.Verdict{OK: true}, "host 203.0.113.22 --pe 192.0.2.2")
	for _, pe := range bed.PEs {
		if audit := awaitAudit(t, pe); audit.Routes < 15 {
			t.Errorf("%s compared too little: %+v", pe.Name, audit)
		}
	}
	awaitCells(t, pe2, "192.0.2.1 10", "192.0.2.1 100", "192.0.2.3 10", "192.0.2.3 100")

	pe1.Freeze(t, frrlab.Zebra)
	pe1.Sh(t, `ip nexthop del id $(ip nexthop show fdb | awk '$4 == "192.0.2.3" && / fdb/ { print $2 }')`)
	awaitAudit(t, pe1, finding.NoSegmentNextHop)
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
	const way = " via 198.51.100.2 dev core vrf red proto bgp metric 20"
	pe1.Sh(t, "ip route replace 203.0.113.32/28 encap mpls 220"+way)
	awaitAudit(t, pe1, finding.LabelMismatch)
	pe1.Sh(t, "ip route del 203.0.113.32/28 vrf red; ip route add 203.0.113.48/28 encap mpls 210"+way)
	awaitAudit(t, pe1, finding.NotInFIB, finding.StaleRoute)

	pe1.Sh(t, "ip -M route del 110")
	awaitCells(t, pe2, "192.0.2.1 red unknown-label")
	awaitAudit(t, pe1, finding.EVIMissing, finding.StaleRoute)
}
