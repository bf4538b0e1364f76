package netlinkfib

import (
	"github.com/vishvananda/netlink/nl"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Package netlink gives VLANs without their states, and their VNIs without the device.

// parseVLANInfo decodes a struct bridge_vlan_info.
func parseVLANInfo(v value) (vlan VLAN, endsRange bool) {
	if len(v) < nl.SizeofBridgeVlanInfo {
		return VLAN{}, false
	}
	info := nl.DeserializeBridgeVlanInfo(v)
	vlan = VLAN{ID: info.Vid, State: PortForwarding, PVID: info.PortVID(), Untagged: info.EngressUntag()}
	return vlan, info.Flags&nl.BRIDGE_VLAN_INFO_RANGE_END != 0
}

// parseBridgeVLANs decodes the IFLA_AF_SPEC of an AF_BRIDGE link message: all
// of a port's VLANs in ascending order, then their VNIs, but not their states.
func parseBridgeVLANs(spec value) []VLAN {
	var vlans []VLAN
	var previous uint16 // the VLAN of the last mapping, where a range starts
	for kind, v := range spec.attributes {
		switch kind {
		case nl.IFLA_BRIDGE_VLAN_INFO:
			vlan, endsRange := parseVLANInfo(v)
			vlans = appendVLANs(vlans, vlan, endsRange)
		case nl.IFLA_BRIDGE_VLAN_TUNNEL_INFO:
			vni := v.attribute(nl.IFLA_BRIDGE_VLAN_TUNNEL_ID).vni()
			last := v.attribute(nl.IFLA_BRIDGE_VLAN_TUNNEL_VID).uint16()
			first := last
			if v.attribute(nl.IFLA_BRIDGE_VLAN_TUNNEL_FLAGS).uint16()&nl.BRIDGE_VLAN_INFO_RANGE_END != 0 {
				first = previous
			}
			for i, _ := findVLAN(vlans, first); i < len(vlans) && vlans[i].ID <= last; i++ {
				vlans[i].VNI = vni - evpn.VNI(last-vlans[i].ID)
			}
			previous = last
		}
	}
	return vlans
}

// appendVLANs appends a VLAN and, if it ends a range, those since the last.
func appendVLANs(vlans []VLAN, vlan VLAN, endsRange bool) []VLAN {
	next := uint16(1)
	if len(vlans) > 0 {
		next = vlans[len(vlans)-1].ID + 1
	}
	if !endsRange {
		next = max(next, vlan.ID)
	}
	last := min(vlan.ID, maxVLAN)
	for vlan.ID = next; vlan.ID <= last; vlan.ID++ {
		vlans = append(vlans, vlan)
	}
	return vlans
}

// parseVLANEntry decodes an entry of RTM_NEWVLAN: a VLAN and the end of its range.
func parseVLANEntry(entry value) (first VLAN, last uint16) {
	first, _ = parseVLANInfo(entry.attribute(vlanDBInfo))
	if state := entry.attribute(vlanDBState); state != nil {
		first.State = PortState(state.uint8())
	}
	first.VNI = entry.attribute(vlanDBTunnel).attribute(vlanDBTunnelID).vni()
	return first, min(max(first.ID, entry.attribute(vlanDBRange).uint16()), maxVLAN)
}
