package history

import (
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Link records a change of a link, either side of which is nil if the link is absent.
func (r *Recorder) Link(kernel *netlinkfib.State, before, after *netlinkfib.Link) {
	link := after
	if link == nil {
		link = before
	}
	record := func(up bool, subject Subject, came, went Kind) {
		subject.Device = link.Name
		if up {
			r.log.Record(Event{Kind: came, Subject: subject})
			return
		}
		r.log.Record(Event{Kind: went, Subject: subject, Reason: whyDown(after)})
	}
	switch {
	case link.IsTunnel():
		were, are := carriedBy(before), carriedBy(after)
		for vni := range were {
			if !are[vni] {
				record(false, Subject{VNI: vni}, EVIUp, EVIDown)
			}
		}
		for vni := range are {
			if !were[vni] {
				record(true, Subject{VNI: vni}, EVIUp, EVIDown)
			}
		}
	case link.Kind != netlinkfib.KindVRF && link.Kind != netlinkfib.KindBridge:
		if isRunning(before) != isRunning(after) {
			record(isRunning(after), Subject{}, PortUp, PortDown)
		}
	case isUp(before) == isUp(after): // A bridge's carrier only follows its ports.
	case link.Kind == netlinkfib.KindVRF:
		record(isUp(after), Subject{}, EVIUp, EVIDown)
	default:
		for _, port := range kernel.Ports(link.Index) {
			for vni := range carriedBy(port) {
				record(isUp(after), Subject{VNI: vni}, EVIUp, EVIDown)
			}
		}
	}
}

func isUp(link *netlinkfib.Link) bool { return link != nil && link.Up }

func isRunning(link *netlinkfib.Link) bool { return link != nil && link.Running }

func whyDown(link *netlinkfib.Link) string {
	switch {
	case link == nil:
		return "deleted"
	case !link.Up:
		return "set down"
	case !link.Running:
		return "no carrier"
	}
	return "no longer mapped to a VLAN"
}

// carriedBy returns the VNIs that a link, which may be nil, is a working tunnel for.
func carriedBy(link *netlinkfib.Link) map[evpn.VNI]bool {
	if !isRunning(link) || !link.IsTunnel() {
		return nil
	}
	vnis := map[evpn.VNI]bool{link.VXLAN.VNI: true}
	for _, vlan := range link.VLANs {
		vnis[vlan.VNI] = true
	}
	delete(vnis, 0)
	return vnis
}

// FDB records a MAC that has come to a tenant's port, or left one. Either entry is zero if it is absent.
func (r *Recorder) FDB(kernel *netlinkfib.State, before, after netlinkfib.FDBEntry) {
	was, wasHere := hostOf(kernel, before)
	is, isHere := hostOf(kernel, after)
	switch {
	case was == is:
	case wasHere && isHere:
		r.log.Record(Event{Kind: MACMoved, Subject: is, Before: was.Device})
	case isHere:
		r.log.Record(Event{Kind: MACLearned, Subject: is})
	default:
		r.log.Record(Event{Kind: MACLost, Subject: was})
	}
}

func hostOf(kernel *netlinkfib.State, entry netlinkfib.FDBEntry) (Subject, bool) {
	port, bridge := kernel.Link(entry.Port), kernel.Link(entry.Bridge)
	// A bridge that filters VLANs never consults an entry without one, and another no entry with one.
	if entry.Local || port == nil || bridge == nil || port.IsTunnel() || bridge.Bridge.VLANFiltering != (entry.VLAN != 0) {
		return Subject{}, false
	}
	tunnel := kernel.TunnelOfVLAN(entry.Bridge, entry.VLAN)
	if tunnel == nil {
		return Subject{}, false
	}
	return Subject{MAC: entry.MAC, VNI: tunnel.VNI, Device: port.Name}, true
}
