package tracer

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// Limits of a tracer.
const (
	// MaxSessions is how many packets are followed at once. A trace takes two.
	MaxSessions = 16
	// MaxDevices bounds the devices of a plan, and its peers and labels.
	MaxDevices = 64
	// MaxLifetime is the latest deadline.
	MaxLifetime = 90 * time.Second
	// maxEvents is how many different events a session keeps.
	maxEvents = 512
	// maxAsker bounds the name that is logged.
	maxAsker = 200
)

// A Role says what may become of the packet on a device.
type Role string

const (
	// Inside leads on within this kernel, as a bridge or a VXLAN device does.
	Inside Role = "inside"
	// Edge leads out of it. The packet stops there, unless it is wrapped for a peer.
	Edge Role = "edge"
	// Shaped is an edge with a queue or tc filter of the operator's, which no hook
	// follows. The packet goes through it addressed to its own sender: no host
	// takes such a frame, and no switch forwards it.
	Shaped Role = "shaped"
	// Unresolved has a next hop that does not answer. The packet is not routed
	// to it, because it would wait in the neighbour's queue.
	Unresolved Role = "unresolved"
)

// A Device is watched. The packet is stopped on its way to any other.
type Device struct {
	Index int  `json:"index"`
	Role  Role `json:"role"`
}

// A Plan is all that a session is told.
type Plan struct {
	Packet  packet.Packet `json:"packet"`
	Devices []Device      `json:"devices"`
	// Peers and Labels lead to PEs that are armed for the packet: they are VTEPs,
	// and labels at the bottom of the stack.
	Peers    []netip.Addr  `json:"peers,omitempty"`
	Labels   []evpn.Label  `json:"labels,omitempty"`
	Lifetime time.Duration `json:"lifetime"`
	// Asker is for the log.
	Asker string `json:"asker"`
}

// An Entry is where and how the packet comes in.
type Entry struct {
	Device   int             `json:"device"`
	Ethernet packet.Ethernet `json:"ethernet"`
}

// A Neighbor is an address on a device.
type Neighbor struct {
	Device  int        `json:"device"`
	Address netip.Addr `json:"address"`
}

func (p Plan) check() error {
	switch {
	case p.Lifetime <= 0 || p.Lifetime > MaxLifetime:
		return fmt.Errorf("the lifetime must be above 0 and at most %s", MaxLifetime)
	case max(len(p.Devices), len(p.Peers), len(p.Labels)) > MaxDevices:
		return fmt.Errorf("a plan has at most %d devices, peers and labels", MaxDevices)
	case len(p.Asker) > maxAsker:
		return fmt.Errorf("the asker's name is longer than %d bytes", maxAsker)
	}
	for _, peer := range p.Peers {
		if !peer.IsValid() {
			return errors.New("a peer has no address")
		}
	}
	listed := map[int]bool{}
	for _, device := range p.Devices {
		if device.Index <= 0 || listed[device.Index] {
			return fmt.Errorf("device %d is no device, or is listed twice", device.Index)
		}
		listed[device.Index] = true
	}
	return p.Packet.Check()
}

func (e Entry) check() error {
	const groupBit = 1
	const maxVLAN = 4094
	header := e.Ethernet
	switch {
	case header.Source.IsZero() || header.Destination.IsZero() || (header.Source[0]|header.Destination[0])&groupBit != 0:
		return errors.New("both MACs must be unicast")
	case header.VLAN > maxVLAN:
		return fmt.Errorf("there is no VLAN %d", header.VLAN)
	}
	return nil
}
