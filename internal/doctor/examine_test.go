package doctor

import (
	"errors"
	"io/fs"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

var (
	addr         = netip.MustParseAddr
	loopback     = addr("192.0.2.1")
	agentAddress = addr("127.0.0.2")
)

type activations = map[message.Family]frr.Activation

// leaf is an FRR with one VNI, one iBGP neighbour and the side-session.
func leaf() *router {
	return &router{
		addresses: []frr.Address{{Addr: loopback, Interface: "lo"}},
		bgp: frr.BGP{
			VRF: frr.DefaultVRF, ASN: frr.ASN{Number: 65000, Text: "65000"}, RouterID: loopback,
			Neighbors: map[string]frr.Neighbor{
				"192.0.2.2": {Name: "192.0.2.2", Internal: true, Established: true, Families: activations{message.EVPN: {}}},
				"127.0.0.2": {Name: "127.0.0.2", Internal: true, Families: activations{message.EVPN: {ReflectorClient: true}}},
			},
		},
		evpn: frr.EVPN{AdvertisesVNIs: true, Instances: []frr.Instance{{VNI: 10, InKernel: true}}},
	}
}

// healthy is the packaged agent beside leaf, seen by root.
func healthy() observations {
	return observations{
		settings: Settings{File: "pe.yaml", RouterID: agentAddress},
		isRoot:   true,
		agent: Agent{
			Local: true,
			VNIs:  []VNI{{ID: 10, Device: "vx10", PEs: 1}},
			Sessions: []Session{{
				Peer: netip.AddrPortFrom(loopback, bgpPort), Local: agentAddress, ASN: 65000,
				Established: true, Loaded: true, Routes: 4,
				Offered: message.Families(), Negotiated: []message.Family{message.EVPN},
			}},
		},
		process:          &process{capabilities: 1 << unix.CAP_NET_RAW},
		maxReceiveBuffer: 16 << 20,
		router:           leaf(),
	}
}

// exchangeReports gives FRR and the agent all that unreachability needs.
func exchangeReports(o *observations) {
	o.router.takesReports = true
	o.router.settings = slices.Concat(o.router.reportSettings(agentAddress), activateReports("neighbor 192.0.2.2"))
	o.settings.Announces = true
	o.settings.RouterID = addr("127.0.2.1")
	o.agent.Sessions = append(o.agent.Sessions, Session{
		Peer: netip.MustParseAddrPort("127.0.0.1:179"), Local: addr(reportAddress), ASN: 65000,
		Established: true, Loaded: true, Offered: reportFamilies, Negotiated: reportFamilies,
	})
}

func without(line string) func(*observations) {
	return func(o *observations) {
		exchangeReports(o)
		o.router.settings = slices.DeleteFunc(o.router.settings, func(s frr.Setting) bool { return s.Line == line })
	}
}

func TestQuietWhenHealthy(t *testing.T) {
	for name, change := range map[string]func(*observations){
		"as it is":                    func(*observations) {},
		"with unreachability":         exchangeReports,
		"a static tunnel beside EVPN": func(o *observations) { o.agent.VNIs = append(o.agent.VNIs, VNI{ID: 7, Device: "vx7"}) },
		"a VNI of other PEs alone":    func(o *observations) { o.agent.VNIs = append(o.agent.VNIs, VNI{ID: 20, PEs: 2}) },
		"the first PE of a fabric":    func(o *observations) { o.agent.VNIs[0].PEs = 0 },
		"EVPN over MPLS beside VXLAN": func(o *observations) { o.agent.LabelledPE = addr("192.0.2.9") },
		"rmem_max hidden":             func(o *observations) { o.maxReceiveBuffer = 0 },
		"FRR closed to a VXLAN agent": func(o *observations) { o.mayReadFRR = false },
		"a low rmem_max for root": func(o *observations) {
			o.maxReceiveBuffer = 212992
			o.process.capabilities |= 1 << unix.CAP_NET_ADMIN
		},
	} {
		o := healthy()
		change(&o)
		report := reportOf(o.examine())
		if !report.OK || slices.ContainsFunc(report.Checks, func(c Check) bool { return c.Status != OK }) {
			t.Errorf("%s:\n%s", name, report.Text())
		}
	}
}

func TestFirstFault(t *testing.T) {
	for _, test := range []struct {
		name   string
		change func(*observations)
		status Status
		code   finding.Code
		words  string
	}{
		{"a bad file", func(o *observations) { o.settings.Fault = errors.New("line 3") },
			Fail, finding.ConfigInvalid, "line 3"},
		{"no agent", func(o *observations) { o.agentErr = fs.ErrNotExist },
			Fail, finding.AgentDown, "systemctl start"},
		{"a damaged state file", func(o *observations) { o.agent.Warnings = []string{"reports.json is damaged"} },
			Warn, finding.AgentWarning, "reports.json"},
		{"a low rmem_max", func(o *observations) { o.maxReceiveBuffer = 212992 },
			Warn, finding.ReceiveBufferLow, "212992"},
		{"FRR closed to a user", func(o *observations) {
			o.isRoot = false
			o.routerErr = fs.ErrPermission
		}, Warn, finding.FRRUnread, "run as root"},
		{"FRR closed to root", func(o *observations) { o.routerErr = fs.ErrPermission },
			Warn, finding.FRRUnread, "vtysh"},
		{"FRR's answer unreadable", func(o *observations) { o.routerErr = errors.New("bad JSON") },
			Warn, finding.FRRUnread, "vtysh"},

		{"no advertise-all-vni", func(o *observations) {
			o.router.evpn = frr.EVPN{}
			o.agent.Sessions[0].Routes = 0
		}, Fail, finding.FRRLacksVNI, "l2vpn evpn\n          advertise-all-vni"},
		{"a single VXLAN device under FRR 8", func(o *observations) { o.router.evpn.Instances = nil },
			Fail, finding.FRRLacksVNI, "FRR sees no VNI, but the kernel has VNI 10 on vx10"},
		{"one VNI unseen", func(o *observations) { o.agent.VNIs = append(o.agent.VNIs, VNI{ID: 20, Device: "vx20", PEs: 1}) },
			Fail, finding.FRRLacksVNI, "VNI 20"},
		{"an unresolved VTEP", func(o *observations) {
			o.router.unresolved = []frr.UnresolvedNextHop{{Addr: addr("192.0.2.2"), Paths: 3}}
			o.agent.VNIs[0].PEs = 0
		}, Fail, finding.NextHopUnresolved, "192.0.2.2"},
		{"the fabric's sessions down", func(o *observations) { delete(o.router.bgp.Neighbors, "192.0.2.2") },
			Warn, finding.NoSession, "EVPN sessions"},
		{"VNIs read as labels", func(o *observations) {
			o.agent.VNIs[0].PEs = 0
			o.agent.LabelledPE = addr("192.0.2.2")
		}, Fail, finding.ViewUnmatched, "bgp.encapsulation"},
		{"no VNI in common", func(o *observations) { o.agent.VNIs = []VNI{{ID: 10, Device: "vx10"}, {ID: 20, PEs: 1}} },
			Warn, finding.ViewUnmatched, "such as 20"},

		{"no reflector client", func(o *observations) { o.router.bgp.Neighbors["127.0.0.2"].Families[message.EVPN] = frr.Activation{} },
			Fail, finding.NotReflectorClient, "neighbor 127.0.0.2 route-reflector-client"},
		{"another AS", func(o *observations) {
			o.agent.Sessions[0].Established = false
			o.router.bgp.ASN = frr.ASN{Number: 65539, Text: "1.3"}
		}, Fail, finding.SessionDown, "set bgp.asn to 65539"},
		{"the EVPN instance in a VRF", func(o *observations) {
			o.agent.Sessions[0].Established = false
			o.router.bgp.VRF = "underlay"
			delete(o.router.bgp.Neighbors, "127.0.0.2")
		}, Fail, finding.SessionDown, "bgp listen range 192.0.2.1/32"},

		{"UPAs as live routes", without("neighbor 127.0.0.2 upa"), Warn, finding.UnreachabilityOff, `"neighbor 127.0.0.2 upa"`},
		{"duplicates suppressed", without("no bgp suppress-duplicates"), Warn, finding.UnreachabilityOff, `"no bgp suppress`},
		{"no reports from the fabric", without("neighbor 192.0.2.2 activate"), Warn, finding.UnreachabilityOff, "resets"},
		{"no session for reports", func(o *observations) {
			exchangeReports(o)
			o.agent.Sessions = o.agent.Sessions[:1]
		}, Warn, finding.UnreachabilityOff, "second peer"},
		{"one reporter on all PEs", func(o *observations) {
			exchangeReports(o)
			o.settings.RouterID = agentAddress
		}, Warn, finding.UnreachabilityOff, "router_id to 127.0.2.1"},
		{"the draft's UPA to FRR", func(o *observations) {
			exchangeReports(o)
			o.settings.DraftUPAPeers = []netip.Addr{loopback}
		}, Fail, finding.UnreachabilityOff, "upa.form"},
	} {
		t.Run(test.name, func(t *testing.T) {
			o := healthy()
			test.change(&o)
			report := reportOf(o.examine())
			first := slices.IndexFunc(report.Checks, func(c Check) bool { return c.Status != OK })
			if first < 0 {
				t.Fatalf("no fault:\n%s", report.Text())
			}
			got := report.Checks[first]
			text := Report{Checks: []Check{got}}.Text()
			if got.Status != test.status || got.Code != test.code || !strings.Contains(text, test.words) {
				t.Errorf("want %s %s with %q first:\n%s", test.status, test.code, test.words, report.Text())
			}
			if fails := test.status == Fail; report.OK == fails || fails && report.Findings[0].Code != test.code {
				t.Errorf("ok is %t, with the findings %v", report.OK, report.Findings)
			}
			if o.isRoot && strings.Contains(report.Text(), "as root") {
				t.Errorf("root is told to be root:\n%s", report.Text())
			}
		})
	}
}
