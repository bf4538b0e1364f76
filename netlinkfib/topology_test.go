package netlinkfib

import (
	"fmt"
	"net/netip"
	"reflect"
	"testing"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// kindAt gives each index its kind: two VRFs, three bridges, two tunnels, two veth pairs and two VLAN devices.
var kindAt = []Kind{
	1: KindVRF, KindVRF, KindBridge, KindBridge, KindBridge, KindVXLAN, KindVXLAN,
	KindVeth, KindVeth, KindVeth, KindVeth, KindVLAN, KindVLAN,
}

var someAddresses = []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")}

func drawLink(t *rapid.T, index int) Link {
	number := func(name string, low, high int) int { return rapid.IntRange(low, high).Draw(t, name) }
	link := Link{Index: index, Name: fmt.Sprint(index), Kind: kindAt[index], Up: number("up", 0, 1) == 1}
	link.Master = number("master", 0, 5)
	switch link.Kind {
	case KindVRF:
		link.Master = 0
		link.Table = uint32(100 + index)
	case KindBridge:
		link.Master %= 3
		link.Bridge.VLANFiltering = number("filtering", 0, 1) == 1
	case KindVXLAN:
		link.Port.VLANTunnel = true
		link.VXLAN = VXLAN{
			VNI: evpn.VNI(number("VNI", 1, 2)), Local: someAddresses[number("local", 0, 1)], External: number("external", 0, 1) == 1,
			Underlay: rapid.SampledFrom([]int{0, 0, 1, 8}).Draw(t, "underlay"),
		}
	case KindVLAN:
		link.Master %= 3
		link.Parent = number("parent", 3, 4)
		link.VLANID = uint16(number("VLAN", 1, 2))
	default:
		link.Peer = index ^ 1
	}
	return link
}

func changeAtRandom(t *rapid.T, rep *replica) {
	index := rapid.IntRange(1, len(kindAt)-1).Draw(t, "index")
	present := rapid.Bool().Draw(t, "present")
	which := rapid.IntRange(1, 2).Draw(t, "which")
	d := rep.devices.ensure(index)
	switch rapid.IntRange(0, 6).Draw(t, "change") {
	case 0:
		rep.devices.setAddress(index, d, address{prefix: netip.PrefixFrom(someAddresses[which-1], 32)}, present)
	case 1:
		d.setVLANs(VLAN{ID: uint16(which), VNI: evpn.VNI(which), PVID: which == 1}, uint16(which), present)
	case 2:
		rep.devices.setVNIs(d, evpn.VNI(which), evpn.VNI(which), present)
	case 3:
		rep.devices.remove(index)
	default:
		rep.putLink(drawLink(t, index), unix.IFF_UP)
	}
	rep.noteChange(index)
}

func TestRevisedTopologyEqualsANewOne(t *testing.T) {
	view := func(t *topology) []any {
		s := &State{topology: t}
		all := []any{
			append([]*Link{}, s.Links()...), append([]*Tunnel{}, s.Tunnels()...), append([]netip.Addr{}, s.LocalAddresses()...),
			s.UnderlayVRFs(), s.Tunnel(1), s.TunnelsInTable(101), s.TunnelOfVLAN(3, 1), s.LinksWithAddress(someAddresses[0]),
		}
		for index := range kindAt {
			all = append(all, s.Ports(index), s.Uppers(index), s.TunnelOfSVI(index))
		}
		return all
	}
	rapid.Check(t, func(t *rapid.T) {
		rep := newReplica(DefaultMaxEntries)
		for index := 1; index < len(kindAt); index++ {
			rep.putLink(drawLink(t, index), unix.IFF_UP)
		}
		revised := newTopology(rep.devices)
		for range 20 {
			rep.devices.forgetChanges()
			lent := revised.links.lend()
			asLent := append([]*Link{}, lent...)
			for range rapid.IntRange(1, 4).Draw(t, "changes") {
				changeAtRandom(t, rep)
			}
			revised.revise(rep.devices)
			if fresh := newTopology(rep.devices); !reflect.DeepEqual(view(revised), view(fresh)) {
				for _, change := range revised.changesSince(fresh) {
					t.Logf("want %+v\ngot  %+v", change.before, change.after)
				}
				t.Fatal("the topologies differ")
			}
			if !reflect.DeepEqual(append([]*Link{}, lent...), asLent) {
				t.Fatal("a slice changed after it was handed out")
			}
		}
	})
}
