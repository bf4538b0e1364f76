package forward

import (
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A tag is a VLAN tag and its EtherType.
type tag struct{ vlan, protocol uint16 }

// pushTag tags the frame for a bridge or a VLAN device. One tag is kept below it, as in 802.1ad.
func (w *Walker) pushTag(vlan uint16, tagger *netlinkfib.Link) {
	w.innerTag = tag{w.Tag, w.TagProtocol}
	w.Tag = vlan
	w.TagProtocol = tagger.VLANProtocol
}

func (w *Walker) popTag() {
	w.Tag = w.innerTag.vlan
	w.TagProtocol = w.innerTag.protocol
	w.innerTag = tag{}
}

// hasTagOf reports whether a bridge or a VLAN device reads the frame's tag. One of another protocol is payload.
func (w *Walker) hasTagOf(link *netlinkfib.Link) bool {
	return w.Tag != 0 && (w.TagProtocol == 0 || w.TagProtocol == link.VLANProtocol)
}

// classify returns the VLAN of a frame that enters a bridge, and takes its tag off.
// A tunnel's VNI chooses the VLAN of a frame without any tag.
func (w *Walker) classify(bridge, port *netlinkfib.Link, vlanOfVNI uint16) uint16 {
	switch {
	case w.hasTagOf(bridge):
		vlan := w.Tag
		w.popTag()
		return vlan
	case w.Tag == 0 && vlanOfVNI != 0:
		return vlanOfVNI
	}
	return port.PVID()
}

// leavesTagged reports whether a port keeps the tag of the crossing's VLAN.
func (c *crossing) leavesTagged(port *netlinkfib.Link) bool {
	membership, _ := port.VLAN(c.vlan)
	return c.vlan != 0 && !membership.Untagged
}

func (w *Walker) tagFor(c *crossing, port *netlinkfib.Link) {
	if c.leavesTagged(port) {
		w.pushTag(c.vlan, c.bridge)
	}
}

// protocolFault says that a VLAN device and the filtering bridge below it cannot read each other's tags.
func protocolFault(device, lower *netlinkfib.Link) finding.Fault {
	if !lower.Bridge.VLANFiltering || device.VLANProtocol == lower.VLANProtocol {
		return finding.Fault{}
	}
	return finding.VLANProtocolsDiffer(device, protocolName(device), lower, protocolName(lower))
}

func protocolName(link *netlinkfib.Link) string {
	const serviceTag = 0x88a8
	if link.VLANProtocol == serviceTag {
		return "802.1ad"
	}
	return "802.1Q"
}
