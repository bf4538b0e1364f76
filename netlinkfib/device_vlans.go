package netlinkfib

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// replaceVLANs takes a whole list, which lacks the states.
func (d *device) replaceVLANs(vlans []VLAN) {
	for i := range vlans {
		if old, ok := findVLAN(d.vlans, vlans[i].ID); ok {
			vlans[i].State = d.vlans[old].State
		}
	}
	d.vlans = vlans
}

// setVLANs adds or removes the range from first to last.
func (d *device) setVLANs(first VLAN, last uint16, present bool) {
	if first.ID == 0 || first.ID > last {
		return
	}
	var added []VLAN
	for vlan := first; present && vlan.ID <= last; vlan.ID++ {
		added = append(added, vlan)
		if vlan.VNI != 0 {
			vlan.VNI++
		}
	}
	if present && first.PVID {
		for i := range d.vlans {
			d.vlans[i].PVID = false
		}
	}
	from, _ := findVLAN(d.vlans, first.ID)
	to, _ := findVLAN(d.vlans, last+1)
	d.vlans = slices.Replace(d.vlans, from, to, added...)
}

// setVNIs adds or removes a range of a device's VNI filter.
func (t *deviceTable) setVNIs(d *device, first, last evpn.VNI, present bool) {
	if d.vnis == nil {
		d.vnis = map[evpn.VNI]struct{}{}
	}
	for vni := first; vni <= last && (present || len(d.vnis) > 0); vni++ {
		_, found := d.vnis[vni]
		switch {
		case found && !present:
			delete(d.vnis, vni)
			t.vnis.used--
		case !found && present:
			if !t.vnis.admits() {
				return
			}
			d.vnis[vni] = struct{}{}
			t.vnis.used++
		}
	}
}
