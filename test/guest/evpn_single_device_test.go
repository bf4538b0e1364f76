package guest_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// evpnSingleDevice maps VLANs 110 and 120 to VNIs 10 and 20 on one VXLAN
// device, and points VNI 10 at the other PE and its host.
const evpnSingleDevice = `
ip -batch - <<END
link add br0 up type bridge vlan_filtering 1 vlan_default_pvid 0
link add vx0 up master br0 type vxlan external vnifilter local %[1]s dstport 4789 nolearning
link add vlan110 up link br0 type vlan id 110
END
bridge -batch - <<END
link set dev vx0 vlan_tunnel on learning off
vlan add dev br0 vid 110 self
vlan add dev vx0 vid 110
vlan add dev vx0 vid 120
vlan add dev vx0 vid 110 tunnel_info id 10
vlan add dev vx0 vid 120 tunnel_info id 20
vni add dev vx0 vni 10
vni add dev vx0 vni 20
fdb append 00:00:00:00:00:00 dev vx0 src_vni 10 dst %[2]s self permanent
fdb add 02:00:00:00:aa:1%[3]d dev vx0 src_vni 10 dst %[2]s self extern_learn dynamic
fdb add 02:00:00:00:aa:1%[3]d dev vx0 vlan 110 master extern_learn
END`

// FRR 8.4 cannot drive a single VXLAN device, so the built-in speaker serves
// the routes and the test writes the kernel's entries.
func TestEVPNOnASingleVXLANDevice(t *testing.T) {
	const command = "host 203.0.113.12"
	labtest.RequireKernel(t, labtest.VLANFiltering)
	bed := testbed.New(t, testbed.Options{PEs: 2})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	bgp := bed.StartSpeaker(t)
	var hosts []*lab.Host
	for i, pe := range bed.PEs {
		other := bed.PEs[1-i]
		pe.Sh(t, fmt.Sprintf(evpnSingleDevice, pe.VTEP, other.VTEP, other.Index))
		host, err := pe.AddHostOn("br0", "vlan110", 10+pe.Index)
		labtest.Must(t, err)
		host.VNI = 10
		pe.Sh(t, "bridge vlan add vid 110 pvid untagged dev "+host.Port)
		bgp.Announce(append(speaker.Host(host), speaker.Flood(pe.PE, 10), speaker.Flood(pe.PE, 20))...)
		hosts = append(hosts, host)
	}
	near, far := hosts[0], hosts[1]
	bed.StartAgents(t)
	fault := func(name string, pe *testbed.PE, script, repair string, want testbed.Verdict) {
		labtest.Must(t, errors.Join(near.Announce(), far.Announce()))
		testbed.Reaches(t, near, far)
		pe1.Await(t, testbed.Healthy, command)
		t.Run(name, func(t *testing.T) {
			pe.Break(t, script, repair)
			testbed.CannotReach(t, near, far.IPv4)
			pe1.Await(t, want, command)
		})
	}

	labtest.Must(t, far.Announce())
	for _, command := range []string{"host 2001:db8:a::12", "imet 192.0.2.2 --evi 10", "evi 10 --pe 192.0.2.2"} {
		pe1.Await(t, testbed.Healthy, command)
	}
	pe1.Await(t, testbed.Local(finding.NoFloodEntry), "imet 192.0.2.2 --evi 20")
	pe1.Sh(t, "bridge fdb append 00:00:00:00:00:00 dev vx0 src_vni 20 dst 192.0.2.2 self permanent")
	pe1.Await(t, testbed.Healthy, "imet 192.0.2.2 --evi 20")
	pe1.Expect(t, testbed.Verdict{ReturnCode: 4}, "mac 02:00:00:00:aa:12 --pe 192.0.2.2 --evi 20 --scope data")

	const point = "bridge fdb replace 02:00:00:00:aa:12 dev vx0 src_vni 10 self extern_learn dynamic dst "
	fault("sender's entry names another VTEP", pe1, point+"192.0.2.9", point+"192.0.2.2", testbed.Local(finding.StaleFDB))
	for name, pe := range map[string]*testbed.PE{"sender": pe1, "responder": pe2} {
		fault(name+" maps no VLAN to the VNI", pe,
			"bridge vlan del dev vx0 vid 110 tunnel_info id 10", "bridge vlan add dev vx0 vid 110 tunnel_info id 10", testbed.Verdict{})
		fault(name+" blocks the VLAN on the tunnel", pe,
			"bridge vlan set dev vx0 vid 110 state blocking", "bridge vlan set dev vx0 vid 110 state forwarding", testbed.Verdict{})
	}
	drop, repair := dropAtIngress("all", "vx0")
	fault("responder filters what enters on the tunnel", pe2, drop, repair, testbed.Silence(finding.TunnelDropped))
	fault("port in another VLAN", pe2,
		"bridge vlan del dev port12 vid 110; bridge vlan add dev port12 vid 120 pvid untagged",
		"bridge vlan del dev port12 vid 120; bridge vlan add dev port12 vid 110 pvid untagged", testbed.Verdict{ReturnCode: 4})
	fault("VNI not in the responder's filter", pe2, "bridge vni delete dev vx0 vni 10", "true", testbed.Remote(11, finding.UnknownLabel))
}
