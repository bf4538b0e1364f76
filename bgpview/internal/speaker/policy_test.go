package speaker

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

type attributes = message.Attributes

func host(n byte) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, n}) }

func neighbor(n byte, asn uint32) Neighbor {
	return Neighbor{Address: host(n), RouterID: host(n), ASN: asn, Internal: asn == policy.ASN}
}

func through(asns ...uint32) message.ASPath {
	return message.ASPath{{Type: message.ASSequence, ASNs: asns}}
}

func from(n Neighbor, a attributes) *Path { return &Path{From: n, Attributes: &a} }

var (
	policy = Policy{ASN: 65000, RouterID: host(100), IsClient: func(peer netip.Addr) bool { return peer.Less(host(3)) }}

	client1, client2     = neighbor(1, 65000), neighbor(2, 65000)
	internal1, internal2 = neighbor(3, 65000), neighbor(4, 65000)
	external1, external2 = neighbor(5, 65001), neighbor(6, 65002)
)

func TestBest(t *testing.T) {
	for name, paths := range map[string][]*Path{
		"fresh":      {from(client2, attributes{}), {From: client1, Attributes: &attributes{}, Stale: true}},
		"own":        {from(Neighbor{}, attributes{}), from(client1, attributes{LocalPref: 200, HasLocalPref: true})},
		"LOCAL_PREF": {from(client2, attributes{LocalPref: 101, HasLocalPref: true, ASPath: through(1)}), from(client1, attributes{})},
		"AS_PATH":    {from(client2, attributes{ASPath: through(1), Origin: message.OriginIncomplete}), from(client1, attributes{ASPath: through(1, 2)})},
		"ORIGIN":     {from(client2, attributes{MED: 9}), from(client1, attributes{Origin: message.OriginEGP})},
		"MED":        {from(client2, attributes{ASPath: through(1), MED: 1}), from(client1, attributes{ASPath: through(1), MED: 2})},
		"MED within an AS only": {
			from(client2, attributes{ASPath: through(2), MED: 9}),
			from(client1, attributes{ASPath: through(1), MED: 2}),
			from(internal1, attributes{ASPath: through(1), MED: 1}),
		},
		"eBGP":          {from(external1, attributes{ASPath: through(1)}), from(client1, attributes{ASPath: through(1)})},
		"identifier":    {from(client1, attributes{}), from(client2, attributes{})},
		"ORIGINATOR_ID": {from(client2, attributes{}), from(client1, attributes{OriginatorID: host(9)})},
		"CLUSTER_LIST":  {from(client2, attributes{OriginatorID: host(9)}), from(client1, attributes{OriginatorID: host(9), ClusterList: []netip.Addr{host(8)}})},
	} {
		want := paths[0]
		for range 2 {
			if got := paths[Best(paths, func(p *Path) *Path { return p })]; got != want {
				t.Errorf("%s: chose %+v", name, got)
			}
			slices.Reverse(paths)
		}
	}
}

func TestMayExport(t *testing.T) {
	all := []Neighbor{client1, client2, internal1, internal2, external1, external2}
	with := func(c message.Community) attributes { return attributes{Communities: []message.Community{c}} }
	for name, tt := range map[string]struct {
		path *Path
		want []Neighbor
	}{
		"own":                 {from(Neighbor{}, attributes{}), all},
		"from a client":       {from(client1, attributes{}), all[1:]},
		"from a non-client":   {from(internal1, attributes{}), []Neighbor{client1, client2, external1, external2}},
		"from another AS":     {from(external2, attributes{}), all[:5]},
		"AS loop":             {from(external2, attributes{ASPath: through(65002, 65001)}), all[:4]},
		"originator":          {from(client1, attributes{OriginatorID: client2.RouterID}), all[2:]},
		"NO_ADVERTISE":        {from(client1, with(message.NoAdvertise)), nil},
		"NO_EXPORT":           {from(client1, with(message.NoExport)), all[1:4]},
		"NO_EXPORT_SUBCONFED": {from(client1, with(message.NoExportSubconfed)), all[1:4]},
	} {
		got := slices.DeleteFunc(slices.Clone(all), func(to Neighbor) bool { return !policy.MayExport(tt.path, to) })
		if !slices.Equal(got, tt.want) {
			t.Errorf("%s: goes to %v, want %v", name, got, tt.want)
		}
	}
}

func TestExport(t *testing.T) {
	const transitive = message.FlagOptional | message.FlagTransitive
	learned := attributes{
		ASPath: through(65009), MED: 5, HasMED: true, ClusterList: []netip.Addr{host(8)},
		ExtendedCommunities: []message.ExtendedCommunity{{0x40}, {0x00}},
		Unknown:             []message.RawAttribute{{Flags: message.FlagOptional, Code: 200}, {Flags: transitive, Code: 201}},
	}
	passed := []message.RawAttribute{{Flags: transitive | message.FlagPartial, Code: 201}}
	for name, tt := range map[string]struct {
		path *Path
		to   Neighbor
		want attributes
	}{
		"reflected": {from(client1, learned), client2, attributes{
			ASPath: through(65009), MED: 5, HasMED: true, LocalPref: 100, HasLocalPref: true,
			OriginatorID: client1.RouterID, ClusterList: []netip.Addr{policy.RouterID, host(8)},
			ExtendedCommunities: learned.ExtendedCommunities, Unknown: passed,
		}},
		"to another AS": {from(client1, learned), external1, attributes{
			ASPath: through(65000, 65009), ExtendedCommunities: []message.ExtendedCommunity{{0x00}}, Unknown: passed,
		}},
		"from another AS": {from(external1, attributes{ASPath: through(65001)}), client1, attributes{ASPath: through(65001), LocalPref: 100, HasLocalPref: true}},
	} {
		if diff := cmp.Diff(tt.want, policy.Export(tt.path, tt.to), cmpopts.EquateComparable(netip.Addr{})); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestLooped(t *testing.T) {
	for _, a := range []attributes{{ASPath: through(65001, 65000)}, {OriginatorID: host(100)}, {ClusterList: []netip.Addr{host(8), host(100)}}} {
		if !policy.Looped(&a) {
			t.Errorf("%+v is not seen as a loop", a)
		}
	}
	if policy.Looped(&attributes{ASPath: through(65001), OriginatorID: host(1)}) {
		t.Error("a plain path is seen as a loop")
	}
}
