package forward

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A cast is how a frame came to a port: by its FDB entry, or in a flood of one kind.
type cast uint8

const (
	knownUnicast cast = iota
	unknownUnicast
	multicast
	broadcast
)

// flood follows br_flood. Its ends are the copies that get through or, if none does, the first that does not.
func (w *Walker) flood(c *crossing, kind cast) {
	if !w.step(Step{Stage: StageFDB, MAC: w.DestinationMAC}) {
		return
	}
	w.Flooded = w.Flooded || !w.bridged
	if w.TowardPort != nil {
		w.sendToPort(c, w.TowardPort, kind)
		return
	}
	start := len(w.walk.Ends)
	fork := w.branch
	for _, port := range w.kernel.Ports(c.bridge.Index) {
		if _, isMember := port.VLAN(c.vlan); port == c.from && !port.Port.Hairpin || c.vlan != 0 && !isMember {
			continue
		}
		if c.suppressed && port.Port.NeighSuppress {
			continue
		}
		w.sendToPort(c, port, kind)
		w.branch = fork
		w.keepSurvivors(start)
		if w.walk.Truncated {
			return
		}
	}
	if len(w.walk.Ends) == start {
		w.drop(finding.BridgeHasNoPort(c.bridge))
	}
}

func (w *Walker) keepSurvivors(start int) {
	copies := w.walk.Ends[start:]
	isDropped := func(end End) bool { return end.Outcome == Dropped }
	kept := min(1, len(copies))
	if slices.ContainsFunc(copies, func(end End) bool { return !isDropped(end) }) {
		kept = len(slices.DeleteFunc(copies, isDropped))
	}
	w.walk.Ends = w.walk.Ends[:start+kept]
}

// sendToPort follows should_deliver and br_forward_finish.
func (w *Walker) sendToPort(c *crossing, port *netlinkfib.Link, kind cast) {
	if !w.bridged {
		w.Port = port
	}
	w.bridged = true
	w.TowardPort = nil
	w.Link = port
	if fault := w.egressFault(c, port, kind); !fault.IsZero() {
		w.drop(fault)
		return
	}
	w.tagFor(c, port)
	if port.IsTunnel() {
		w.encapsulate(port, c)
		return
	}
	w.transmit(port)
}

func (w *Walker) egressFault(c *crossing, port *netlinkfib.Link, kind cast) finding.Fault {
	if port == c.from && !port.Port.Hairpin {
		return w.sentBack(c, port)
	}
	if fault := w.portFault(c, port); !fault.IsZero() {
		return fault
	}
	switch {
	case port.Port.Isolated && c.from == nil && w.allIsolated(c):
		return finding.PortsAllIsolated(port, c.bridge)
	case port.Port.Isolated && c.from != nil && c.from != c.bridge && c.from.Port.Isolated:
		return finding.PortIsolated(port, c.from)
	case w.Size > port.MTU+tagRoom:
		return finding.PacketOverMTU(port, w.Size, port.MTU)
	}
	return floodFault(c, port, kind)
}

// floodFault applies a port's flood flags. Those for groups spare what the router sends.
func floodFault(c *crossing, port *netlinkfib.Link, kind cast) finding.Fault {
	fromRouter := c.from == c.bridge
	switch {
	case kind == unknownUnicast && !port.Port.FloodUnicast:
		return finding.FloodFlagOff(port, "flood", "frames for a MAC that the FDB lacks")
	case kind == multicast && !port.Port.FloodMulticast && !fromRouter:
		return finding.FloodFlagOff(port, "mcast_flood", "IPv6 neighbour solicitations")
	case kind == broadcast && !port.Port.FloodBroadcast && !fromRouter:
		return finding.FloodFlagOff(port, "bcast_flood", "ARP requests")
	case kind != knownUnicast && port.Port.ProxyARP:
		return finding.FloodStoppedByProxy(port)
	}
	return finding.Fault{}
}

// allIsolated reports whether the VLAN has tenant ports, and all of them are isolated.
func (w *Walker) allIsolated(c *crossing) bool {
	var found bool
	for _, port := range w.kernel.Ports(c.bridge.Index) {
		if _, isMember := port.VLAN(c.vlan); port.IsTunnel() || c.vlan != 0 && !isMember {
			continue
		}
		if !port.Port.Isolated {
			return false
		}
		found = true
	}
	return found
}

// sentBack explains a frame whose destination the FDB has on the port that it came from.
func (w *Walker) sentBack(c *crossing, port *netlinkfib.Link) finding.Fault {
	tunnel := w.kernel.TunnelOfVLAN(c.bridge.Index, c.vlan)
	if tunnel == nil || tunnel.Device != port {
		return finding.MACBehindItsSource(w.DestinationMAC, port, c.bridge)
	}
	remotes := w.kernel.AppendRemotes(w.remotes[:0:1], tunnel.VNI, w.DestinationMAC)
	if len(remotes) > 0 && remotes[0].VTEP.IsValid() {
		return finding.MACAtOtherPE(w.DestinationMAC, c.bridge, remotes[0].VTEP)
	}
	return finding.MACInTunnel(w.DestinationMAC, c.bridge, port)
}
