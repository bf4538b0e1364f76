package bgpview

import (
	"net/netip"
	"runtime"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
)

const maxTenants = 4000

var (
	sharedHost   = addr("203.0.113.1")
	sharedSubnet = prefix("203.0.113.0/24")
	sharedMAC    = evpn.MAC{0, 0, 0x5e, 0, 1, 1}
	sharedESI    = evpn.ESI{3, 9: 1}
)

// fabric is a table of a given size. Every tenant has the same gateway, subnet
// and segment; the other routes are hosts and their subnets.
type fabric struct {
	*View
	tenants, hosts int
}

func l2VNI(tenant int) Service { return Service{VXLAN, uint32(10000 + tenant)} }
func l3VNI(tenant int) Service { return Service{VXLAN, uint32(20000 + tenant)} }

func subnetOf(host int) netip.Prefix { return netip.PrefixFrom(hostOf(host), 64).Masked() }

// tenantRoute is at PE1 for the first tenant only: own routes come in first, and must stay in front.
func tenantRoute(kind Kind, tenant int, r evpn.Route) Route {
	r.RD, r.Label1 = rdOf(tenant), evpn.LabelField(l2VNI(tenant).ID)
	r.Label2, r.HasLabel2 = evpn.LabelField(l3VNI(tenant).ID), true
	path := &Path{NextHop: pe2, Encapsulation: VXLAN, PMSILabel: r.Label1, RouteTargets: []evpn.RouteTarget{{0, 2, 7: 1}}}
	if kind.hasPrefix() {
		r.Label1 = r.Label2
	}
	if tenant == 0 {
		path.NextHop = pe1
	}
	return Route{Kind: kind, Route: r, Path: path}
}

func newFabric(t testing.TB, size int) fabric {
	f := fabric{View: New(Options{}), tenants: min(size/6, maxTenants)}
	f.hosts = (size - 5*f.tenants) / 2
	f.SetLocalAddresses([]netip.Addr{pe1})
	for tenant := range f.tenants {
		shared := evpn.Route{MAC: sharedMAC, IP: sharedHost, Prefix: sharedSubnet, ESI: sharedESI, Tag: uint32(tenant + 1)}
		for _, kind := range []Kind{EthernetAD, MACIP, InclusiveMulticast, IPPrefix, VPN} {
			must(t, f.Add(tenantRoute(kind, tenant, shared)))
		}
	}
	for host := range f.hosts {
		r := evpn.Route{MAC: macOf(host), IP: hostOf(host), Prefix: subnetOf(host)}
		must(t, f.Add(tenantRoute(MACIP, host%f.tenants, r), tenantRoute(IPPrefix, host%f.tenants, r)))
	}
	return f
}

// shapes gives, for a host and a tenant, a query of each shape that finds something.
func shapes(host, tenant int) map[string]Query {
	inSubnet, rd := netip.PrefixFrom(sharedHost, 32), rdOf(tenant)
	return map[string]Query{
		"mac":                   {Kind: MACIP, MAC: macOf(host)},
		"ip":                    {Kind: MACIP, IP: hostOf(host)},
		"mac-and-ip":            {Kind: MACIP, MAC: macOf(host), IP: hostOf(host)},
		"prefix":                {Kind: IPPrefix, Prefix: subnetOf(host)},
		"longest":               {Kind: IPPrefix, Prefix: netip.PrefixFrom(hostOf(host), 128), Match: Longest},
		"shared-ip":             {Kind: MACIP, IP: sharedHost},
		"shared-ip-own":         {Kind: MACIP, IP: sharedHost, OwnOnly: true},
		"shared-ip-rd":          {Kind: MACIP, IP: sharedHost, RD: rd},
		"shared-ip-l2vni":       {Kind: MACIP, IP: sharedHost, Service: l2VNI(tenant)},
		"shared-ip-l3vni":       {Kind: MACIP, IP: sharedHost, Service: l3VNI(tenant)},
		"shared-mac-vni":        {Kind: MACIP, MAC: sharedMAC, Service: l2VNI(tenant)},
		"shared-mac-and-ip-vni": {Kind: MACIP, MAC: sharedMAC, IP: sharedHost, Service: l2VNI(tenant)},
		"shared-prefix":         {Kind: IPPrefix, Prefix: inSubnet, Match: Longest},
		"shared-prefix-own":     {Kind: IPPrefix, Prefix: inSubnet, Match: Longest, OwnOnly: true},
		"shared-prefix-vni":     {Kind: IPPrefix, Prefix: inSubnet, Match: Longest, Service: l3VNI(tenant)},
		"shared-vpn-rd":         {Kind: VPN, Prefix: sharedSubnet, RD: rd},
		"shared-esi-vni":        {Kind: EthernetAD, ESI: sharedESI, Service: l2VNI(tenant)},
		"shared-esi-tag":        {Kind: EthernetAD, ESI: sharedESI, Tag: uint32(tenant + 1)},
		"originator-vni":        {Kind: InclusiveMulticast, IP: sharedHost, Service: l2VNI(tenant)},
		"flood-by-vni":          {Kind: InclusiveMulticast, Service: l2VNI(tenant)},
		"flood-by-next-hop":     {Kind: InclusiveMulticast, NextHop: pe2},
		"prefixes-by-vni":       {Kind: IPPrefix, Service: l3VNI(tenant)},
	}
}

// With 4,000 tenants, a shape without an index would use up its walk and find nothing.
func TestEveryShapeIsIndexedAndDoesNotAllocate(t *testing.T) {
	f := newFabric(t, 6*maxTenants)
	for name, q := range shapes(f.hosts-1, f.tenants-1) {
		allocations := testing.AllocsPerRun(3, func() {
			var room [4]Route
			if routes, _ := f.Lookup(q, room[:0]); len(routes) == 0 || !f.IsNextHop(pe2) || !f.Status(routes[0].Family()).Live {
				t.Errorf("%s: not found", name)
			}
		})
		equal(t, name+": allocations", allocations, 0)
	}
	routes, more := f.Lookup(Query{Kind: MACIP, IP: sharedHost, Tag: maxTenants}, make([]Route, 0, 1))
	if len(routes) != 0 || !more {
		t.Errorf("a walk through all tenants found %d routes, more: %v", len(routes), more)
	}
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func TestHeapPerRoute(t *testing.T) {
	const size, limit = 50_000, 300
	for name, fill := range map[string]func() *View{
		"a fabric": func() *View { return newFabric(t, size).View },
		"the same hosts in every tenant": func() *View {
			v := New(Options{})
			for n := range size {
				must(t, v.Add(tenantRoute(MACIP, n%100, evpn.Route{MAC: macOf(n / 100), IP: hostOf(n / 100)})))
			}
			return v
		},
	} {
		before := heapInUse()
		v := fill()
		perRoute := (heapInUse() - before) / float64(v.Len())
		if t.Logf("%s: %.0f bytes a route", name, perRoute); v.Len() != size || perRoute > limit {
			t.Errorf("%s: %d routes of %.0f bytes, want %d of at most %d", name, v.Len(), perRoute, size, limit)
		}
	}
}
