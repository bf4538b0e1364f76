package netlinkfib_test

import (
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
)

func TestStateFromTables(t *testing.T) {
	for svi, k := range map[string]*kerneltest.Kernel{"br10": kerneltest.PE(), "vlan10": kerneltest.VLANAwarePE()} {
		s := k.State()
		tunnel := s.Tunnel(10)
		if tunnel.SVI.Name != svi || tunnel.Table != 100 || !tunnel.Admitted || !tunnel.Mapped {
			t.Errorf("%s: the tunnel is %+v", svi, tunnel)
		}
		if entry, _ := s.FDBEntry(tunnel.Bridge.Index, 10, kerneltest.MAC(kerneltest.LocalMAC)); entry.Port != k.Index("port") {
			t.Errorf("%s: the local host is at %+v", svi, entry)
		}
		if remote, _ := s.Remote(10, kerneltest.MAC(kerneltest.RemoteMAC), addr(kerneltest.Other)); remote.RemoteVNI != 10 {
			t.Errorf("%s: the remote host is at %+v", svi, remote)
		}
		if route, _ := s.LongestMatch(100, addr(kerneltest.LocalIP)); !route.Alive() || route.NextHops[0].Link != k.Index(svi) {
			t.Errorf("%s: the connected route is %+v", svi, route)
		}
		if rules := s.Rules(false); len(rules) != 4 || !rules[1].L3MDev {
			t.Errorf("%s: the rules are %+v", svi, rules)
		}
	}
}

func TestTenantFacing(t *testing.T) {
	underlayVRF := func(k *kerneltest.Kernel) {
		k.VRF("underlay", 10)
		k.Enslave("uplink", "underlay")
	}
	for name, test := range map[string]struct {
		change          func(k *kerneltest.Kernel)
		tenants, fabric []string
		local           string
	}{
		"plain PE": {
			change:  func(*kerneltest.Kernel) {},
			tenants: []string{"red", "br10", "br20", "port"}, fabric: []string{"lo", "uplink", "vx10"},
		},
		"device bound in a VRF": {
			change: func(k *kerneltest.Kernel) {
				underlayVRF(k)
				k.Link("vx10").VXLAN.Underlay = k.Index("underlay")
				k.Enslave("br20", "underlay")
			},
			tenants: []string{"red", "br20"}, fabric: []string{"underlay", "uplink"}, local: "198.51.100.1",
		},
		"local address in a VRF": {
			change: func(k *kerneltest.Kernel) {
				underlayVRF(k)
				k.Link("vx10").VXLAN.Local = addr("198.51.100.1")
			},
			fabric: []string{"underlay", "uplink"}, local: "198.51.100.1",
		},
		"a tenant uses the VTEP's address": {
			change:  func(k *kerneltest.Kernel) { k.Address("red", kerneltest.Self+"/32") },
			tenants: []string{"red"},
		},
		"firewall bridges on a tenant's bridge and on the underlay's": {
			change: func(k *kerneltest.Kernel) {
				k.Bridge("vmbr0", "")
				k.Address("vmbr0", "198.51.100.65/26")
				for firewall, bridge := range map[string]string{"fw1": "br10", "fw2": "vmbr0"} {
					k.Bridge(firewall, "")
					k.Veth(firewall+"pr", bridge, firewall+"ln", firewall)
					k.Add(firewall+"tap", netlinkfib.KindTun, firewall)
				}
				k.Veth("patch1", "br20", "patch2", "vmbr0")
			},
			tenants: []string{"fw1", "fw1pr", "fw1ln", "fw1tap"}, fabric: []string{"vmbr0", "fw2", "fw2tap"},
		},
	} {
		k := kerneltest.PE()
		test.change(k)
		s := k.State()
		for _, link := range slices.Concat(test.tenants, test.fabric) {
			if got := s.LinkByName(link).TenantFacing; got != slices.Contains(test.tenants, link) {
				t.Errorf("%s: %s has TenantFacing %t", name, link, got)
			}
		}
		if s.IsLocal(addr(kerneltest.Gateway)) || test.local != "" && !s.IsLocal(addr(test.local)) {
			t.Errorf("%s: the local addresses are %v", name, s.LocalAddresses())
		}
	}
}
