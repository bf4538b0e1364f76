package guest_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// evpnESI is what FRR derives from the system MAC and ID of the segment.
const evpnESI = "03:02:00:00:00:e5:01:00:00:01"

// An evpnBed is three FRR PEs with the VRF red (L3VNI 100) and VNI 10 in it.
// PE2 also has VNI 20, which the others reach by symmetric IRB, and the empty
// VRF liaison (L3VNI 999).
type evpnBed struct {
	*testbed.Bed
	pe1, pe2, pe3 *testbed.PE
	// near is on PE1, routed in VNI 20 on PE2, and dual on PE2 and PE3.
	near, routed, dual *lab.Host
}

func newEVPNBed(t *testing.T) *evpnBed {
	labtest.RequireKernel(t, labtest.VRF, labtest.Bond)
	bed := testbed.New(t, testbed.Options{PEs: 3})
	b := &evpnBed{Bed: bed, pe1: bed.PEs[0], pe2: bed.PEs[1], pe3: bed.PEs[2]}
	bed.Each(t, func(pe *testbed.PE) error {
		return errors.Join(pe.AddVRF("red", 100), pe.AddVNI(10, "red"), pe.AddVNI(100, "red"))
	})
	labtest.Must(t, errors.Join(b.pe2.AddVNI(20, "red"), b.pe2.AddVRF("liaison", 999), b.pe2.AddVNI(999, "liaison")))
	// FRR 8.4 finds a segment's VNIs by VLAN alone, so only VNI 10 may have VLAN 1.
	b.pe2.Sh(t, "for br in br20 br100 br999; do ip link set $br type bridge vlan_default_pvid 0; done")
	// Without this route, a lookup that fails in the VRF goes on in the main table.
	b.pe2.Sh(t, "ip route add unreachable default vrf red metric 4278198272")
	b.pe3.Sh(t, "ip link set br100 type bridge vlan_default_pvid 0")
	b.near, b.routed = b.pe1.Host(t, 10, 11), b.pe2.Host(t, 20, 76)
	b.addSegment(t)

	bed.StartFRR(t, func(pe *testbed.PE) string {
		config := frrlab.L3VNI(pe.PE, "red", 100)
		if pe == b.pe2 {
			config += frrlab.L3VNI(pe.PE, "liaison", 999)
		}
		if pe != b.pe1 {
			config += "evpn mh startup-delay 0\ninterface bond1\n evpn mh es-id 1\n evpn mh es-sys-mac 02:00:00:00:e5:01\nexit\n"
		}
		return config
	})
	bed.StartAgents(t)
	b.awaitSegment(t)
	return b
}

// awaitSegment waits until PE1 balances the multihomed host over both PEs. FRR
// ties a MAC to its segment only if it learns it after the segment is up.
func (b *evpnBed) awaitSegment(t *testing.T) {
	t.Helper()
	eventuallyPrints := func(pe *testbed.PE, script, phrase string) {
		labtest.Eventually(t, func() error {
			out, err := pe.Shell(script)
			if err == nil && !strings.Contains(out, phrase) {
				return fmt.Errorf("%s does not show %q:\n%s", script, phrase, out)
			}
			return err
		})
	}
	eventuallyPrints(b.pe1, "ip nexthop show fdb groups", "/")
	labtest.Shell(t, b.dual.Namespace, "tc qdisc del dev eth0 root; tc qdisc del dev eth1 root")
	labtest.Must(t, b.dual.Announce())
	eventuallyPrints(b.pe1, "bridge fdb show dev vx10", b.dual.MAC.String()+" nhid")
	eventuallyPrints(b.pe3, "bridge fdb show br br10", b.dual.MAC.String()+" dev bond1")
}

// addSegment attaches one host to a bond on each of PE2 and PE3. It sends on
// the first link and receives on both.
func (b *evpnBed) addSegment(t *testing.T) {
	segment := []*testbed.PE{b.pe2, b.pe3}
	for _, pe := range segment {
		// FRR's multihoming needs a VLAN-aware bridge: it files synchronised MACs under the VLAN.
		pe.Sh(t, `ip -batch - <<-END
			link set br10 nomaster type bridge vlan_filtering 1
			link add vlan10 up link br10 master red type vlan id 1
			link add bond1 up master br10 type bond mode balance-xor miimon 100
		END
		bridge vlan add dev br10 vid 1 self`)
	}
	b.pe3.Sh(t, "ip address add 203.0.113.3/26 dev vlan10")

	var err error
	b.dual, err = b.pe2.AddHostOn("br10", "vlan10", 22)
	labtest.Must(t, err)
	labtest.Must(t, errors.Join(lab.Connect(b.pe3.Namespace, b.dual.Port, b.dual.Namespace, "eth1"), b.dual.SetMAC("eth1", b.dual.MAC)))
	// Multicast listener reports would give the host away early.
	labtest.Shell(t, b.dual.Namespace, "for link in eth0 eth1; do tc qdisc add dev $link root netem loss 100%; done")
	for _, pe := range segment {
		pe.Sh(t, fmt.Sprintf("ip link set %s down nomaster; ip link set %[1]s master bond1", b.dual.Port))
	}
}
