package netlinkfib

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// words encodes 32-bit values in the kernel's byte order.
func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = native.AppendUint32(b, v)
	}
	return b
}

func attr(kind uint16, payload ...[]byte) []byte {
	body := slices.Concat(payload...)
	b := native.AppendUint16(native.AppendUint16(nil, uint16(unix.SizeofRtAttr+len(body))), kind)
	return slices.Concat(b, body, make([]byte, align(len(body))-len(body)))
}

func encode(kind uint16, parts ...[]byte) []byte {
	body := slices.Concat(parts...)
	return slices.Concat(native.AppendUint16(words(uint32(unix.SizeofNlMsghdr+len(body))), kind), make([]byte, 10), body)
}

// samples returns a message of every kind, and then their deletions.
func samples() (added, deleted [][]byte) {
	const up = unix.IFF_UP | unix.IFF_LOWER_UP | unix.IFF_RUNNING
	ip4, ip6, host := []byte{192, 0, 2, 1}, netip.MustParseAddr("2001:db8::1").AsSlice(), []byte{2, 0, 0, 0, 0, 1}
	bridge, label := []byte{unix.AF_BRIDGE, 0, 0, 0}, []byte{0, 1, 1, 0}
	vlan := native.AppendUint16(native.AppendUint16(nil, nl.BRIDGE_VLAN_INFO_PVID), 10)
	route := func(family, bits byte) []byte {
		return []byte{family, bits, 0, 0, unix.RT_TABLE_MAIN, 0, 0, unix.RTN_UNICAST, 0, 0, 0, 0}
	}
	hop := func(link uint32) []byte {
		return slices.Concat(native.AppendUint16(nil, 28), []byte{0, 0}, words(link), attr(unix.RTA_GATEWAY, ip6))
	}
	add := func(kind uint16, parts ...[]byte) {
		added, deleted = append(added, encode(kind, parts...)), append(deleted, encode(kind+1, parts...))
	}
	add(unix.RTM_NEWLINK, words(0, 2, up, 0), attr(unix.IFLA_LINKINFO, attr(unix.IFLA_INFO_KIND, []byte("bridge\x00")),
		attr(unix.IFLA_INFO_DATA, attr(unix.IFLA_BR_VLAN_FILTERING, []byte{1}))))
	add(unix.RTM_NEWLINK, words(0, 3, up, 0), attr(unix.IFLA_MASTER, words(2)), attr(unix.IFLA_LINKINFO,
		attr(unix.IFLA_INFO_KIND, []byte("vxlan\x00")), attr(unix.IFLA_INFO_DATA, attr(unix.IFLA_VXLAN_COLLECT_METADATA, []byte{1}))))
	add(unix.RTM_NEWLINK, bridge, words(3, up, 0), attr(unix.IFLA_PROTINFO, attr(unix.IFLA_BRPORT_VLAN_TUNNEL, []byte{1})),
		attr(unix.IFLA_AF_SPEC, attr(nl.IFLA_BRIDGE_VLAN_INFO, vlan), attr(nl.IFLA_BRIDGE_VLAN_TUNNEL_INFO, attr(nl.IFLA_BRIDGE_VLAN_TUNNEL_ID, words(10)), attr(nl.IFLA_BRIDGE_VLAN_TUNNEL_VID, vlan[2:]))))
	add(unix.RTM_NEWVLAN, bridge, words(2), attr(vlanDBEntry, attr(vlanDBInfo, vlan), attr(vlanDBRange, vlan[2:])))
	add(unix.RTM_NEWTUNNEL, bridge, words(3), attr(vniFilterEntry, attr(vniFilterStart, words(10)), attr(vniFilterEnd, words(12))))
	add(unix.RTM_NEWNETCONF, []byte{unix.AF_MPLS, 0, 0, 0}, attr(netconfIndex, words(2)), attr(netconfInput, words(1)))
	add(unix.RTM_NEWADDR, []byte{unix.AF_INET, 24, 0, 0}, words(2), attr(unix.IFA_LOCAL, ip4))
	add(unix.RTM_NEWNEXTHOP, words(0, 0), attr(unix.NHA_ID, words(1)), attr(unix.NHA_OIF, words(2)), attr(unix.NHA_GATEWAY, ip4))
	add(unix.RTM_NEWNEXTHOP, words(0, 0), attr(unix.NHA_ID, words(2)), attr(unix.NHA_GROUP, words(1, 0)))
	add(unix.RTM_NEWROUTE, route(unix.AF_INET, 0), attr(rtaNextHopID, words(2)), attr(unix.RTA_PREFSRC, ip4))
	add(unix.RTM_NEWROUTE, route(unix.AF_INET, 24), attr(unix.RTA_DST, ip4), attr(unix.RTA_OIF, words(2)),
		attr(unix.RTA_ENCAP, attr(unix.MPLS_IPTUNNEL_DST, label)), attr(unix.RTA_ENCAP_TYPE, native.AppendUint16(nil, unix.LWTUNNEL_ENCAP_MPLS)))
	add(unix.RTM_NEWROUTE, route(unix.AF_INET6, 64), attr(unix.RTA_DST, ip6), attr(unix.RTA_MULTIPATH, hop(2), hop(3)))
	add(unix.RTM_NEWROUTE, route(unix.AF_MPLS, 20), attr(unix.RTA_DST, label), attr(unix.RTA_OIF, words(2)))
	add(unix.RTM_NEWRULE, route(unix.AF_INET, 24), attr(nl.FRA_DST, ip4), attr(nl.FRA_SPORT_RANGE, words(1)))
	add(unix.RTM_NEWNEIGH, []byte{unix.AF_INET, 0, 0, 0}, words(2, unix.NUD_PERMANENT), attr(unix.NDA_DST, ip4), attr(unix.NDA_LLADDR, host))
	add(unix.RTM_NEWNEIGH, bridge, words(3, 0), attr(unix.NDA_LLADDR, host), attr(unix.NDA_MASTER, words(2)), attr(unix.NDA_VLAN, vlan[2:]))
	add(unix.RTM_NEWNEIGH, bridge, words(3, 0), attr(unix.NDA_LLADDR, host), attr(unix.NDA_SRC_VNI, words(10)), attr(netlink.NDA_NH_ID, words(2)))
	return added, deleted
}

const fuzzLimit = 64

func sampleState(t *testing.T) *State {
	added, _ := samples()
	s := newReplica(fuzzLimit)
	for _, stream := range []*stream{&fdbEvents, &neighborEvents} {
		if err := s.applyAll(stream, slices.Concat(added...)); err != nil {
			t.Fatal(err)
		}
	}
	return stateOf(s)
}

func TestFuzzSamplesFillEveryTable(t *testing.T) {
	want := Sizes{Links: 2, Addresses: 1, Tunnels: 3, FDBEntries: 1, Remotes: 1, Neighbors: 1, Routes: 3, NextHopObjects: 2, Labels: 1}
	if got := sampleState(t).sizes(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	link := encode(unix.RTM_NEWLINK, words(0, 2, 0, 0), attr(unix.IFLA_MTU, words(1500)))
	for name, input := range map[string][]byte{
		"cut header":        link[:8],
		"cut body":          link[:len(link)-4],
		"zero length":       make([]byte, 32),
		"short link header": encode(unix.RTM_NEWLINK, words(0, 2)),
		"cut attribute":     encode(unix.RTM_NEWLINK, words(0, 2, 0, 0), attr(unix.IFLA_MTU, words(1500))[:4]),
		"short attribute":   encode(unix.RTM_NEWLINK, words(0, 2, 0, 0), attr(unix.IFLA_IFNAME)),
		"empty attribute":   encode(unix.RTM_NEWLINK, words(0, 2, 0, 0, 0)),
	} {
		s := newReplica(fuzzLimit)
		if err := s.applyAll(&fdbEvents, input); !errors.Is(err, errMalformed) || len(s.devices.byIndex) > 0 {
			t.Errorf("%s: got %v and %d links, want a refusal", name, err, len(s.devices.byIndex))
		}
	}
}

// FuzzMessages applies any bytes to a filled state. Nothing may panic or hang,
// no table may pass its limit, and the counts must match what is stored.
func FuzzMessages(f *testing.F) {
	added, deleted := samples()
	for i := range added {
		f.Add(slices.Concat(deleted[i], added[i]))
	}
	f.Add(slices.Concat(deleted...))
	f.Fuzz(func(t *testing.T, input []byte) {
		s := sampleState(t)
		rep := s.routing
		for _, stream := range []*stream{&fdbEvents, &floodEvents, &neighborEvents} {
			_ = rep.applyAll(stream, input)
		}
		_ = deletions(input)
		parseRule(append(make(value, unix.SizeofRtMsg), input...))
		rep.removeUnknownObjects()
		s.topology.revise(rep.devices)
		for _, q := range rep.quotas() {
			if q.used < 0 || q.used > fuzzLimit {
				t.Fatalf("a table counts %d entries", q.used)
			}
		}
		m := &Mirror{state: s}
		if sizes := s.sizes(); len(m.Routes()) != sizes.Routes || len(m.Neighbors()) != sizes.Neighbors ||
			len(m.NextHopObjects()) != sizes.NextHopObjects || len(m.FDBEntries()) > sizes.FDBEntries || len(m.LabelRoutes()) > sizes.Labels {
			t.Fatalf("the tables do not hold %+v", sizes)
		}
		for _, remote := range m.Remotes() {
			s.Remote(remote.VNI, remote.MAC, remote.VTEP)
			s.AppendRemotes(make([]Remote, 0, 2), remote.VNI, evpn.MAC{})
		}
		for _, route := range m.Routes() {
			if _, ok := s.Route(route.Table, route.Prefix); !ok {
				t.Fatalf("no lookup finds %+v", route)
			}
		}
	})
}
