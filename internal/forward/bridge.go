package forward

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A crossing is one frame's way through one bridge.
type crossing struct {
	bridge *netlinkfib.Link
	// vlan is 0 if the bridge does not filter.
	vlan uint16
	// from is the port that let it in, or the bridge itself. It is nil for any tenant port.
	from *netlinkfib.Link
	// suppressed keeps an ARP request or neighbour solicitation from the ports with neigh_suppress.
	suppressed bool
}

func isGroup(mac evpn.MAC) bool { return mac[0]&1 != 0 }

// admitToBridge follows br_handle_frame. The VLAN is given if a tunnel's VNI has chosen it.
func (w *Walker) admitToBridge(bridge, port *netlinkfib.Link, vlan uint16) {
	c := crossing{bridge: bridge, from: port}
	if bridge.Bridge.VLANFiltering {
		c.vlan = w.classify(bridge, port, vlan)
	}
	if !w.step(Step{Stage: StageBridge, Link: bridge, VLAN: c.vlan}) {
		return
	}
	if fault := w.portFault(&c, port); !fault.IsZero() {
		w.drop(fault)
		return
	}
	if port.Port.Locked && !w.unlocks(&c) {
		w.drop(finding.PortLocked(port, bridge, w.SourceMAC))
		return
	}
	w.switchFrame(&c)
}

// portFault says why a port passes no frames of the crossing's VLAN, in either direction.
func (w *Walker) portFault(c *crossing, port *netlinkfib.Link) finding.Fault {
	filters := c.bridge.Bridge.VLANFiltering
	if c.bridge.Up && port.Forwards(c.vlan) && (c.vlan != 0 || !filters) {
		return finding.Fault{}
	}
	tunnel := w.kernel.TunnelOfVLAN(c.bridge.Index, c.vlan)
	membership, isMember := port.VLAN(c.vlan)
	state := port.Port.State
	if state == netlinkfib.PortForwarding {
		state = membership.State
	}
	switch {
	case !c.bridge.Up && (tunnel != nil || port.IsTunnel()):
		return DeviceDown(c.bridge, serviceOf(tunnel))
	case !c.bridge.Up:
		return finding.PortLinkAdminDown(c.bridge)
	case !port.Running && port.IsTunnel():
		return DeviceDown(port, serviceOf(tunnel))
	case !port.Running:
		return LinkDown(w.kernel, port)
	case filters && c.vlan == 0:
		return finding.VLANNoneForUntagged(port, c.bridge)
	case filters && !isMember:
		return finding.VLANLacksPort(port, c.bridge, c.vlan, int(port.PVID()))
	case port.IsTunnel():
		return finding.EVITunnelBlocked(port, serviceOf(tunnel), c.bridge, state.String())
	}
	return finding.PortBlocked(port, c.bridge, state.String())
}

// unlocks reports whether a locked port has an FDB entry for the frame's source.
func (w *Walker) unlocks(c *crossing) bool {
	if w.SourceMAC.IsZero() {
		w.undecided(finding.PortLockUndecided(c.from))
		return true
	}
	entry, known := w.kernel.FDBEntry(c.bridge.Index, c.vlan, w.SourceMAC)
	return known && entry.Port == c.from.Index && !entry.Local
}

// enterBridge takes a frame from any tenant port.
func (w *Walker) enterBridge(bridge *netlinkfib.Link, vlan uint16) {
	w.step(Step{Stage: StageBridge, Link: bridge, VLAN: vlan})
	if !bridge.Up {
		w.drop(DeviceDown(bridge, serviceOf(w.kernel.TunnelOfVLAN(bridge.Index, vlan))))
		return
	}
	w.switchFrame(&crossing{bridge: bridge, vlan: vlan})
}

// sendIntoBridge takes a frame from the router (br_dev_xmit).
func (w *Walker) sendIntoBridge(bridge *netlinkfib.Link) {
	c := crossing{bridge: bridge, from: bridge}
	if bridge.Bridge.VLANFiltering {
		c.vlan = w.classify(bridge, bridge, 0)
	}
	if !w.step(Step{Stage: StageBridge, Link: bridge, VLAN: c.vlan}) {
		return
	}
	if fault := w.selfFault(&c); !fault.IsZero() {
		w.drop(fault)
		return
	}
	w.switchFrame(&c)
}

// selfFault says why no frames pass between a bridge's VLAN and the router.
func (w *Walker) selfFault(c *crossing) finding.Fault {
	membership, isMember := c.bridge.VLAN(c.vlan)
	switch {
	case !c.bridge.Up:
		return DeviceDown(c.bridge, serviceOf(w.kernel.TunnelOfVLAN(c.bridge.Index, c.vlan)))
	case c.bridge.Bridge.VLANFiltering && (!isMember || membership.State != netlinkfib.PortForwarding):
		return finding.EVIBridgeOutsideVLAN(c.bridge, c.vlan)
	}
	return finding.Fault{}
}

// switchFrame follows br_handle_frame_finish.
func (w *Walker) switchFrame(c *crossing) {
	switch {
	case w.Solicits:
		w.solicitInBridge(c)
	case w.ToRouter:
		w.passToRouter(c)
	case w.DestinationMAC.IsZero() && w.TowardPort != nil:
		w.sendToPort(c, w.TowardPort, knownUnicast)
	case w.DestinationMAC.IsZero():
		w.end(Unknown)
	case w.DestinationMAC == Broadcast:
		w.flood(c, broadcast)
	case isGroup(w.DestinationMAC):
		w.flood(c, multicast)
	default:
		w.switchUnicast(c)
	}
}

func (w *Walker) switchUnicast(c *crossing) {
	entry, known := w.kernel.FDBEntry(c.bridge.Index, c.vlan, w.DestinationMAC)
	port := w.kernel.Link(entry.Port)
	switch {
	case c.from != c.bridge && w.isRouterMAC(c, entry.Local):
		w.passToRouter(c)
	case !known || port == nil:
		w.flood(c, unknownUnicast)
	case entry.Local && (c.from != c.bridge || port == c.bridge):
		w.drop(finding.MACIsPermanent(w.DestinationMAC, c.bridge, port))
	case w.step(Step{Stage: StageFDB, Link: port, MAC: w.DestinationMAC}):
		if backup := w.kernel.Link(port.Port.BackupPort); backup != nil && !port.Running {
			port = backup
		}
		w.sendToPort(c, port, knownUnicast)
	}
}

// isRouterMAC reports whether the bridge hands the frame to a device of its own. The FDB need not
// say so for an SVI or gateway whose MAC is not the bridge's: that makes the bridge promiscuous.
func (w *Walker) isRouterMAC(c *crossing, isLocalEntry bool) bool {
	if w.DestinationMAC == c.bridge.MAC || w.forHost {
		return isLocalEntry || !w.selfFault(c).IsZero() // the entry goes with the bridge's own VLAN
	}
	svi := w.sviOf(c)
	return svi != nil && svi.MAC == w.DestinationMAC || w.macvlanFor(svi) != nil
}

// sviOf returns the device that routes for the crossing's VLAN, or nil.
func (w *Walker) sviOf(c *crossing) *netlinkfib.Link {
	tag := c.vlan
	if !c.bridge.Bridge.VLANFiltering {
		tag = w.Tag
	}
	if membership, _ := c.bridge.VLAN(c.vlan); tag == 0 || membership.Untagged {
		return c.bridge
	}
	return w.vlanDevice(c.bridge, tag)
}

// passToRouter follows br_pass_frame_up. What a promiscuous bridge passes up from a VLAN that
// it is not in gets no answer, so a host that has yet to ask for the router's MAC never learns it.
func (w *Walker) passToRouter(c *crossing) {
	needsAnswer := w.Solicits || w.ToRouter
	if fault := w.selfFault(c); !fault.IsZero() && (needsAnswer || !c.bridge.Up || !w.isPromiscuous(c.bridge)) {
		w.drop(fault)
		return
	}
	w.tagFor(c, c.bridge)
	w.receive(c.bridge)
}

// isPromiscuous reports whether a bridge passes up the frames of every VLAN. A device on it
// with a MAC of its own makes it so, which the kernel does not announce.
func (w *Walker) isPromiscuous(bridge *netlinkfib.Link) bool {
	hasOwnMAC := func(upper *netlinkfib.Link) bool { return upper.Up && upper.MAC != bridge.MAC }
	return bridge.Promiscuous || slices.ContainsFunc(w.kernel.Uppers(bridge.Index), func(upper *netlinkfib.Link) bool {
		return hasOwnMAC(upper) || upper.Up && slices.ContainsFunc(w.kernel.Uppers(upper.Index), hasOwnMAC)
	})
}
