package bgpview

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// dice draws from few values, so that keys collide and lists get crowded.
type dice struct{ *rand.Rand }

func pick[T any](d dice, values ...T) T { return values[d.IntN(len(values))] }

func (d dice) pe() netip.Addr { return pick(d, pe1, pe2, pe3) }

func (d dice) prefix() netip.Prefix {
	return prefix(pick(d, "0.0.0.0/0", "203.0.113.0/24", "203.0.113.0/28", "203.0.113.1/32", "::/0", "2001:db8::/64"))
}

func (d dice) route() Route {
	label := func() evpn.LabelField { return pick[evpn.LabelField](d, 0, 16, 17, 16<<4|1, 17<<4|1) }
	r := evpn.Route{
		RD: rdOf(d.IntN(4)), ESI: evpn.ESI{9: pick[byte](d, 0, 1)}, Tag: d.Uint32N(2), MAC: macOf(d.IntN(3)),
		IP: d.pe(), Prefix: d.prefix(), Gateway: pick(d, netip.Addr{}, pe1),
		Label1: label(), Label2: label(), HasLabel2: d.IntN(2) == 0,
	}
	kind := pick(d, MACIP, Kind(1+d.IntN(int(Unicast))))
	if kind == MACIP && d.IntN(3) == 0 {
		r.IP = netip.Addr{}
	}
	var route Route
	n := pack(kind, d.Uint32N(2), &r)
	n.unpack(&route)
	route.Path = &Path{NextHop: d.pe(), Peer: pick(d, pe1, pe2), Encapsulation: pick(d, MPLS, VXLAN), PMSILabel: label()}
	route.Path.normalize(route.Family())
	return route
}

func (d dice) query() Query {
	r := d.route()
	q := Query{Kind: r.Kind, Match: pick(d, Exact, Longest, Covering), OwnOnly: d.IntN(4) == 0}
	for _, set := range []func(){
		func() { q.MAC = r.MAC },
		func() { q.IP, q.Given = r.IP, q.Given|FieldIP.when(r.Kind != EthernetAD) },
		func() { q.ESI, q.Given = r.ESI, q.Given|FieldESI },
		func() { q.Prefix = r.Prefix },
		func() { q.Prefix = r.Prefix },
		func() { q.RD = r.RD },
		func() { q.Tag, q.Given = r.Tag, q.Given|FieldTag },
		func() { q.Gateway, q.Given = r.Gateway, q.Given|FieldGateway },
		func() { q.NextHop = r.Path.NextHop },
		func() { q.Service = Service{pick(d, 0, MPLS, VXLAN), pick[uint32](d, 16, 17)} },
	} {
		if d.IntN(3) == 0 {
			set()
		}
	}
	return q
}

func naiveKey(r Route) string {
	key := fmt.Sprint(r.Path.Peer, r.Kind, r.PathID, r.RD, r.Tag, r.MAC, r.IP, r.Prefix)
	if r.Kind == EthernetAD || r.Kind == EthernetSegment {
		key += r.ESI.String()
	}
	return key
}

func naiveFits(q *Query, r *Route) bool {
	differs := func(field Field, isSet, same bool) bool { return (isSet || q.Given&field != 0) && !same }
	l2, l3 := r.Services()
	either := func(s Service) bool {
		return s.ID == q.Service.ID && (q.Service.Encapsulation == 0 || q.Service.Encapsulation == s.Encapsulation)
	}
	covers := r.Prefix == q.Prefix || q.Match != Exact && r.Prefix.Bits() < q.Prefix.Bits() && r.Prefix.Contains(q.Prefix.Addr())
	return !slices.Contains([]bool{
		differs(FieldMAC, !q.MAC.IsZero(), q.MAC == r.MAC),
		differs(FieldIP, q.IP.IsValid(), q.IP == r.IP),
		differs(FieldESI, !q.ESI.IsZero(), q.ESI == r.ESI),
		differs(FieldRD, !q.RD.IsZero(), q.RD == r.RD),
		differs(FieldTag, q.Tag != 0, q.Tag == r.Tag),
		differs(FieldGateway, q.Gateway.IsValid(), q.Gateway == r.Gateway),
		differs(0, q.Prefix.IsValid(), covers),
		differs(0, q.NextHop.IsValid(), q.NextHop == r.Path.NextHop),
		differs(0, !q.Service.IsZero(), either(l2) || either(l3)),
		differs(0, q.OwnOnly, r.Own),
	}, true)
}

func naiveLookup(all []Route, q Query) (routes []Route) {
	longest := 0
	for i := range all {
		if r := &all[i]; r.Kind == q.Kind && naiveFits(&q, r) {
			routes, longest = append(routes, *r), max(longest, r.Prefix.Bits())
		}
	}
	return slices.DeleteFunc(routes, func(r Route) bool { return q.Prefix.IsValid() && q.Match == Longest && r.Prefix.Bits() < longest })
}

func sameRoutes(got, want []Route) bool {
	type flat struct {
		route         Route
		nextHop, peer netip.Addr
	}
	counts := make(map[flat]int)
	for sign, routes := range map[int][]Route{1: got, -1: want} {
		for _, r := range routes {
			path := r.Path
			r.Path = nil
			key := flat{r, path.NextHop, path.Peer}
			if counts[key] += sign; counts[key] == 0 {
				delete(counts, key)
			}
		}
	}
	return len(counts) == 0
}

func TestIndexesAgainstAScan(t *testing.T) {
	room, matched := make([]Route, 0, 1024), 0
	for seed := range uint64(6) {
		d, v, table := dice{rand.New(rand.NewPCG(seed, 0))}, New(Options{}), make(map[string]Route)
		for round := range 5 {
			local := d.pe()
			mutate(t, d, v, table, 30+int(seed)*80)
			v.SetLocalAddresses([]netip.Addr{local})
			mutate(t, d, v, table, 30)
			all := slices.Collect(maps.Values(table))
			for i := range all {
				all[i].Own = all[i].Path.NextHop == local
			}
			equal(t, "a scan has the same routes", sameRoutes(slices.Collect(v.All()), all), true)
			for range 250 {
				q := d.query()
				if !q.Indexed() {
					continue
				}
				got, more := v.Lookup(q, room)
				if want := naiveLookup(all, q); more || !sameRoutes(got, want) {
					t.Fatalf("seed %d, round %d: %+v: %d routes (more: %v), want %d", seed, round, q, len(got), more, len(want))
				}
				checkOrder(t, v, q, got)
				matched += min(len(got), 1)
			}
		}
		v.Configured(nil)
		wantEmpty(t, v)
	}
	if matched < 1000 {
		t.Errorf("only %d queries found anything", matched)
	}
}

func mutate(t *testing.T, d dice, v *View, table map[string]Route, steps int) {
	for range steps {
		switch r, action := d.route(), d.IntN(1000); {
		case action == 0:
			v.Down(&session.Session{Peer: r.Path.Peer}, nil)
			maps.DeleteFunc(table, func(_ string, old Route) bool { return old.Path.Peer == r.Path.Peer })
		case action < 350:
			must(t, v.Withdraw(r))
			delete(table, naiveKey(r))
		default:
			must(t, v.Add(r))
			table[naiveKey(r)] = r
		}
	}
}

// checkOrder wants longer prefixes and own routes first, also when room is short.
func checkOrder(t *testing.T, v *View, q Query, all []Route) {
	rank := func(r Route) int {
		if q.Prefix.IsValid() {
			return 2*r.Prefix.Bits() + flag(r.Own)
		}
		return flag(r.Own)
	}
	if !slices.IsSortedFunc(all, func(a, b Route) int { return rank(b) - rank(a) }) {
		t.Fatalf("%+v: out of order", q)
	}
	if few, more := v.Lookup(q, make([]Route, 0, 2)); !slices.Equal(few, all[:min(2, len(all))]) || len(all) > 2 && !more {
		t.Fatalf("%+v: %d of %d routes, more: %v", q, len(few), len(all), more)
	}
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}
