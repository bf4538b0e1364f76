package validate_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

// verdictCase is one request. Each want is a return code and the first finding, such as "4 not-in-fib".
type verdictCase struct {
	name                string
	script              string
	routes              []bgpview.Route
	vni                 evpn.VNI // 0 is plain UDP
	fecs                []fec.FEC
	both, control, data string
}

func stack(fecs ...fec.FEC) []fec.FEC { return fecs }

func verdictCases() []verdictCase {
	mac, host, prefix := stack(macFEC(localMAC)), stack(hostFEC(localIP)), stack(prefixFEC(localNet))
	imet := stack(wild(fec.FEC{Type: fec.TypeEVPNMulticast, IP: self}, fec.FieldIP))
	ad := stack(wild(fec.FEC{Type: fec.TypeEVPNAD, ESI: segment}, fec.FieldESI))
	wrongRD := macFEC(localMAC)
	wrongRD.Wild &^= fec.FieldRD
	const addUnknown = "bridge fdb add 02:00:00:00:aa:09 dev port master static"
	const noNeighbor = "ip neigh del 203.0.113.11 dev br10"
	bridgedOnly := route(self, 10, evpn.Route{Type: evpn.MACIP, MAC: unknownMAC, IP: unknownIP})
	pair := func(mac evpn.MAC, ip netip.Addr) []fec.FEC {
		return stack(wild(fec.FEC{Type: fec.TypeEVPNMAC, MAC: mac, IP: ip}, fec.FieldMAC|fec.FieldIP))
	}
	return []verdictCase{
		{"MAC", "", nil, 10, mac, "3", "3", "3"},
		{"MAC over UDP", "", nil, 0, mac, "3", "3", "3"},
		{"host", "", nil, 10, host, "3", "3", "3"},
		{"host over UDP", "", nil, 0, host, "3", "3", "3"},
		{"routed host", "", nil, 100, host, "3", "3", "3"},
		{"prefix", "", nil, 100, prefix, "3", "3", "3"},
		{"address over UDP", "", nil, 0, stack(addressFEC(unknownIP)), "3", "3", "3"},
		{"flood", "", nil, 10, imet, "3", "3", "3"},
		{"segment", "", nil, 10, ad, "3", "3", "3"},
		{"EVI", "", nil, 10, stack(eviFEC(10)), "3", "3", "3"},
		{"EVI without routes", "", nil, 0, stack(eviFEC(20)), "3", "4 not-in-rib", "3"},
		{"named EVI", "", nil, 0, stack(eviFEC(7000), macFEC(localMAC)), "3", "3", "3"},
		{"aliased MAC", addUnknown, []bgpview.Route{onSegment(hostRoute(other, unknownMAC, netip.Addr{}))}, 10, stack(macFEC(unknownMAC)), "3", "3", "3"},
		{"multihomed host heard by the other PE", addUnknown, []bgpview.Route{onSegment(hostRoute(self, unknownMAC, unknownIP))}, 10, stack(hostFEC(unknownIP)), "3", "3", "4 neighbor-missing"},

		{"wrong RD", "", nil, 10, stack(wrongRD), "4 not-in-rib", "4 not-in-rib", "3"},
		{"MAC only in the kernel", addUnknown, nil, 10, stack(macFEC(unknownMAC)), "4 not-in-rib", "4 not-in-rib", "3"},
		{"another PE's MAC", "", nil, 10, stack(macFEC(remoteMAC)), "4 not-egress", "4 not-egress", "4 mac-moved"},
		{"another PE's prefix", "", nil, 100, stack(prefixFEC(remoteNet)), "4 not-egress", "4 not-egress", "4 not-in-fib"},
		{"MAC taken over", "", []bgpview.Route{moved(hostRoute(other, localMAC, netip.Addr{}))}, 10, mac, "4 mac-moved", "4 mac-moved", "3"},
		{"other tenant's VNI", "", nil, 20, mac, "10 label-mismatch", "10 label-mismatch", "4 not-in-fib"},
		{"confined to the other tenant", "", nil, 0, stack(eviFEC(20), macFEC(localMAC)), "4 not-in-rib", "4 not-in-rib", "4 not-in-fib"},
		{"MAC in the L3VNI", "", nil, 100, mac, "10 label-mismatch", "10 label-mismatch", "4 not-in-fib"},
		{"unknown VNI", "", nil, 30, mac, "11 unknown-label", "11 unknown-label", "11 unknown-label"},
		{"EVI in another VNI", "", nil, 20, stack(eviFEC(10)), "10 label-mismatch", "10 label-mismatch", "10 label-mismatch"},
		{"absent EVI", "", nil, 0, stack(eviFEC(30)), "4 evi-missing", "4 not-in-rib", "4 evi-missing"},
		{"named EVI absent", "", nil, 0, stack(eviFEC(7001)), "4 evi-missing", "4 evi-missing", "4 evi-missing"},

		{"MAC only in BGP", "bridge fdb del 02:00:00:00:aa:01 dev port master", nil, 10, mac, "4 not-in-fib", "3", "4 not-in-fib"},
		{"MAC kept by the bridge", "bridge fdb replace 02:00:00:00:aa:01 dev port master permanent", nil, 10, mac, "4 not-in-fib", "3", "4 not-in-fib"},
		{"port down", "ip link set port down", nil, 10, mac, "4 port-down", "3", "4 port-down"},
		{"route went with the port", "ip link set port down", nil, 10, stack(macFEC(unknownMAC)), "4 port-down", "4 not-in-rib", "4 port-down"},
		{"port not forwarding", "bridge link set dev port state 0", nil, 10, mac, "4 port-down", "3", "4 port-down"},
		{"port isolated", "bridge link set dev port isolated on; bridge link set dev vx10 isolated on", nil, 10, mac, "4 port-down", "3", "4 port-down"},
		{"segment's port down", "ip link set port down", nil, 10, ad, "4 port-down", "3", "4 port-down"},
		{"neighbour gone", "ip neigh del 203.0.113.11 dev br10", nil, 100, host, "4 neighbor-missing", "3", "4 neighbor-missing"},
		// RFC 9489 section 4.1: the binding counts in the MAC-VRF only without symmetric IRB.
		{"pair without its neighbour, symmetric", noNeighbor, nil, 10, pair(localMAC, localIP), "3", "3", "4 neighbor-missing"},
		{"pair without its neighbour, bridged", addUnknown, []bgpview.Route{bridgedOnly}, 10, pair(unknownMAC, unknownIP),
			"4 neighbor-missing", "3", "4 neighbor-missing"},
		{"neighbour has another MAC", "ip neigh replace 203.0.113.11 lladdr 02:00:00:00:aa:02 dev br10", nil, 10, host, "4 neighbor-missing", "3", "4 mac-moved"},
		{"bridge down", "ip link set br10 down", nil, 0, stack(eviFEC(10)), "4 evi-down", "3", "4 evi-down"},
		{"tunnel out of its bridge", "ip link set vx10 nomaster", nil, 10, mac, "4 evi-down", "4 evi-down", "4 evi-down"},
		{"only a default route", "ip address flush dev br10; ip route add default dev far", nil, 100, prefix, "4 not-in-fib", "3", "4 not-in-fib"},
		{"more specific blackhole", "ip route add blackhole 203.0.113.16/28", nil, 100, stack(addressFEC(unknownIP)), "4 blackhole", "3", "4 blackhole"},
		{"forwarding off", "sysctl -qw net.ipv4.conf.br100.forwarding=0", nil, 100, prefix, "4 forwarding-off", "3", "4 forwarding-off"},
		{"EVI's router MAC changed", "ip link set br100 address 02:00:00:00:01:ff", nil, 100, stack(eviFEC(100)), "4 router-mac-mismatch", "3", "3"},
		{"EVI does not forward", "sysctl -qw net.ipv4.ip_forward=0", nil, 100, stack(eviFEC(100)), "4 forwarding-off", "3", "3"},
		{"router MAC changed", "ip link set br100 address 02:00:00:00:01:ff", nil, 100, prefix, "4 router-mac-mismatch", "3", "3"},
	}
}

func summary(reply *echo.Message) string {
	if findings := reply.Diagnosis.Findings; len(findings) > 0 {
		return fmt.Sprintf("%d %s", reply.ReturnCode, findings[0].Code)
	}
	return fmt.Sprintf("%d", reply.ReturnCode)
}

func TestVerdicts(t *testing.T) {
	healthy := newKernel(t, "")
	for _, c := range verdictCases() {
		t.Run(c.name, func(t *testing.T) {
			v := validate.Validator{Sources: validate.Sources{RIB: newView(t, c.routes...), FIB: healthy, EVIs: map[uint64]string{7000: "br10", 7001: "gone"}}}
			if c.script != "" {
				v.FIB = newKernel(t, c.script)
			}
			at := validate.Arrival{VNI: c.vni}
			if c.vni != 0 {
				at.Encapsulation = bgpview.VXLAN
			}
			for scope, want := range map[echo.Scope]string{echo.ScopeBoth: c.both, echo.ScopeControl: c.control, echo.ScopeData: c.data} {
				request, reply := newRequest(scope, c.fecs...), new(echo.Message)
				allocations := testing.AllocsPerRun(2, func() {
					reply.Reset()
					v.Validate(request, &at, reply)
				})
				if got := summary(reply); got != want || allocations > 0 {
					t.Errorf("scope %s: got %q with %v allocations, want %q with none: %q", scope, got, allocations, want, reply.Diagnosis.Findings)
				}
				if planes := reply.Diagnosis.Planes; reply.ReturnCode.Success() && (planes == 0 || planes&^scope.Planes() != 0) {
					t.Errorf("scope %s: a success that checked %s", scope, planes)
				}
			}
		})
	}
}

func TestWithoutBGP(t *testing.T) {
	v := validate.Validator{Sources: validate.Sources{FIB: newKernel(t, "")}}
	for scope, want := range map[echo.Scope]string{echo.ScopeBoth: "3 data", echo.ScopeControl: "4 bgp-down none", echo.ScopeData: "3 data"} {
		var reply echo.Message
		v.Validate(newRequest(scope, hostFEC(localIP)), &validate.Arrival{}, &reply)
		if got := summary(&reply) + " " + reply.Diagnosis.Planes.String(); got != want {
			t.Errorf("scope %s: got %q, want %q", scope, got, want)
		}
	}
}

func TestNoSuccessFromAMirrorThatMayBeOutOfDate(t *testing.T) {
	mirror := newMirror(t, "")
	if err := mirror.Close(); err != nil { // it now misses every event
		t.Fatal(err)
	}
	v := validate.Validator{Sources: validate.Sources{RIB: newView(t), FIB: mirror.Acquire()}}
	defer mirror.Release()
	for scope, want := range map[echo.Scope]string{echo.ScopeBoth: "4 fib-stale", echo.ScopeControl: "3", echo.ScopeData: "4 fib-stale"} {
		var reply echo.Message
		v.Validate(newRequest(scope, hostFEC(localIP)), &validate.Arrival{}, &reply)
		if flagged := reply.Diagnosis.Flags&echo.DiagnosisKernelStale != 0; summary(&reply) != want || flagged != (want != "3") {
			t.Errorf("scope %s: got %q with flags %v, want %q", scope, summary(&reply), reply.Diagnosis.Flags.Names(), want)
		}
	}
}

func TestOneOfManyTenantsPasses(t *testing.T) {
	// The address is advertised in tenants that the kernel lacks, before and after the one that works.
	view := bgpview.New(bgpview.Options{})
	view.SetLocalAddresses([]netip.Addr{self})
	for vni := evpn.VNI(1); vni < 20; vni++ {
		if err := view.Add(route(self, vni, evpn.Route{Type: evpn.MACIP, MAC: localMAC, IP: localIP})); err != nil {
			t.Fatal(err)
		}
	}
	v, reply := validate.Validator{Sources: validate.Sources{RIB: view, FIB: newKernel(t, "")}}, new(echo.Message)
	v.Validate(newRequest(echo.ScopeBoth, hostFEC(localIP)), &validate.Arrival{}, reply)
	if d := reply.Diagnosis; summary(reply) != "3" || d.MatchCount != 19 || d.Matches[0].Label != 10 || string(d.Matches[0].Device) != "port" {
		t.Errorf("got %s, %+v", summary(reply), d)
	}
}

func TestDeviceNamesStayWordsInCommands(t *testing.T) {
	v, reply := validate.Validator{Sources: validate.Sources{FIB: newKernel(t, `ip link set port down name "a;b'c"`)}}, new(echo.Message)
	v.Validate(newRequest(echo.ScopeData, macFEC(localMAC)), &validate.Arrival{}, reply)
	if found := reply.Diagnosis.Findings; len(found) == 0 || !strings.HasSuffix(string(found[0].Next), ` 'a;b'\''c'`) {
		t.Errorf("got %q", found)
	}
}

func Example() {
	pe := netip.MustParseAddr("192.0.2.2")
	host := netip.MustParseAddr("203.0.113.12")
	view := bgpview.New(bgpview.Options{})
	view.SetLocalAddresses([]netip.Addr{pe})
	_ = view.Add(bgpview.Route{
		Route: evpn.Route{Type: evpn.MACIP, MAC: evpn.MAC{2, 0, 0, 0, 0xaa, 2}, IP: host, Label1: evpn.VNI(10).Field()},
		Path:  &bgpview.Path{NextHop: pe, Encapsulation: bgpview.VXLAN},
	})

	// All but the address is wild.
	request := echo.Message{Scope: echo.ScopeControl, FECs: []fec.FEC{
		{Type: fec.TypeEVPNMAC, IP: host, Wild: fec.FieldRD | fec.FieldTag | fec.FieldESI | fec.FieldMAC},
	}}
	var reply echo.Message
	v := validate.Validator{Sources: validate.Sources{RIB: view}}
	v.Validate(&request, &validate.Arrival{}, &reply)
	match := reply.Diagnosis.Matches[0]
	fmt.Println(reply.ReturnCode.Success(), match.FEC.MAC, match.LabelKind, match.Label)
	// Output: true 02:00:00:00:aa:02 vni 10
}
