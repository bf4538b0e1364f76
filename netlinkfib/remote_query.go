package netlinkfib

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

func (s *State) remoteEntries(tunnel *Tunnel, mac evpn.MAC) (*Link, remoteKey, []remoteEntry) {
	key := remoteKey{mac: mac}
	if tunnel == nil {
		return nil, key, nil
	}
	if tunnel.Device.VXLAN.External {
		key.vni = tunnel.VNI
	}
	return tunnel.Device, key, s.entriesOf(tunnel.Device, key)
}

func (s *State) entriesOf(device *Link, key remoteKey) []remoteEntry {
	if device.Kind == KindVXLAN {
		return s.withRemotes(device, key).remotes.byDevice[device.Index][key]
	}
	if remote := device.fixedRemote(); remote.IsValid() {
		return []remoteEntry{{vtep: remote, static: true}}
	}
	return nil
}

func (s *State) remoteTables() []*remoteTable {
	if s.fdb == s.floods {
		return []*remoteTable{s.fdb.remotes}
	}
	return []*remoteTable{s.fdb.remotes, s.floods.remotes}
}

func (e *remoteEntry) export(device *Link, key remoteKey) Remote {
	vni := cmp.Or(key.vni, device.VXLAN.VNI)
	return Remote{
		VNI: vni, MAC: key.mac, Device: device.Index, VTEP: e.vtep,
		RemoteVNI: cmp.Or(e.vni, vni), Port: cmp.Or(e.port, device.VXLAN.Port),
		Via: int(e.via), NextHopID: e.groupID, Static: e.static, ExternLearn: e.externLearn,
	}
}

// groupHops returns the members of the entry's group, if it has one.
func (s *State) groupHops(e *remoteEntry) []NextHop {
	if e.groupID == 0 {
		return nil
	}
	group, _ := s.NextHopObject(e.groupID)
	return group.NextHops
}

// AppendRemotes appends where frames for a MAC in a VNI are sent, one Remote
// for each member of a nexthop group. The zero MAC gives the flood list.
func (s *State) AppendRemotes(dst []Remote, vni evpn.VNI, mac evpn.MAC) []Remote {
	device, key, entries := s.remoteEntries(s.Tunnel(vni), mac)
	for i := 0; i < len(entries) && hasRoom(dst); i++ {
		dst = s.appendResolved(dst, device, key, &entries[i])
	}
	return dst
}

func (s *State) appendResolved(dst []Remote, device *Link, key remoteKey, entry *remoteEntry) []Remote {
	remote, hops := entry.export(device, key), s.groupHops(entry)
	if len(hops) == 0 {
		return append(dst, remote)
	}
	for i := 0; i < len(hops) && hasRoom(dst); i++ {
		remote.VTEP = hops[i].Gateway
		dst = append(dst, remote)
	}
	return dst
}

// Remote returns the entry that sends frames for a MAC in a VNI to a VTEP. With
// the zero MAC it tests the flood list, in logarithmic time.
func (s *State) Remote(vni evpn.VNI, mac evpn.MAC, vtep netip.Addr) (Remote, bool) {
	device, key, entries := s.remoteEntries(s.TunnelTo(vni, vtep), mac)
	if len(entries) == 0 {
		return Remote{}, false
	}
	byVTEP := func(e remoteEntry, vtep netip.Addr) int { return e.vtep.Compare(vtep) }
	if i, found := slices.BinarySearchFunc(entries, vtep, byVTEP); found {
		return entries[i].export(device, key), true
	}
	for _, hop := range s.groupHops(&entries[0]) {
		if hop.Gateway == vtep {
			remote := entries[0].export(device, key)
			remote.VTEP = vtep
			return remote, true
		}
	}
	return Remote{}, false
}

// IsVTEP reports whether a VXLAN FDB entry, an FDB nexthop or an "encap ip"
// next hop, or a Geneve device, sends to addr.
func (s *State) IsVTEP(addr netip.Addr) bool {
	return s.floods.remotes.vteps[addr] > 0 || s.fdb.remotes.vteps[addr] > 0 ||
		s.routing.objects.vteps[addr] > 0 || s.routing.paths.vteps[addr] > 0 || s.topology.fixedRemotes[addr] > 0
}

// TunnelSending returns a tunnel whose flood entry for a VTEP puts vni on the wire
// in place of its own, as for a downstream-assigned VNI (RFC 8365 section 5.1.1), or nil.
func (s *State) TunnelSending(vni evpn.VNI, vtep netip.Addr) *Tunnel {
	sender := s.floods.remotes.overrides.first(wireVNI{vni, vtep})
	device := s.Link(sender.device)
	if device == nil {
		return nil
	}
	return s.Tunnel(cmp.Or(sender.vni, device.VXLAN.VNI))
}
