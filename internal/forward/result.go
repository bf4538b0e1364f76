package forward

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// The limits of one walk.
const (
	MaxEnds      = 64
	MaxSteps     = 512
	maxUndecided = 4
	// maxStages is far more than any way through a kernel has that does not loop.
	maxStages = 48
)

// A Walk is what became of a packet. It is valid until its Walker walks again.
type Walk struct {
	// Steps form a tree, parents first.
	Steps []Step
	// Ends has one entry for each ECMP branch and each copy of a flood, and never none.
	Ends []End
	// Undecided says which steps were passed without being decided.
	Undecided []finding.Fault
	// Truncated tells that there were more ends than MaxEnds.
	Truncated bool
}

// FirstDrop returns the first branch that is dropped, or nil.
func (w *Walk) FirstDrop() *End {
	for i := range w.Ends {
		if w.Ends[i].Outcome == Dropped {
			return &w.Ends[i]
		}
	}
	return nil
}

// An Outcome is how a branch ends.
type Outcome string

// The outcomes.
const (
	// Delivered means that it leaves by Link, a port.
	Delivered Outcome = "delivered"
	// Local means that this PE takes it for itself.
	Local Outcome = "local"
	// Tunnelled means that it is sent to Remote, over Link unless the walk stopped at the tunnel.
	Tunnelled Outcome = "tunnelled"
	// Labelled means that it leaves by Link under the labels, or towards the SID, of Hop.
	Labelled Outcome = "labelled"
	// Resolving means that the kernel first asks on Link for the MAC of Neighbor.
	Resolving Outcome = "resolving"
	// Answered means that this PE answers the ARP request or neighbour solicitation.
	Answered Outcome = "answered"
	// Unknown means that it gets this far, and the way on depends on a field that is not known.
	Unknown Outcome = "unknown"
	// Dropped means that it goes no further, for the reason in Fault.
	Dropped Outcome = "dropped"
)

// An End is how one branch of a walk ends.
type End struct {
	Outcome Outcome
	Trail
	// MAC, SourceMAC and Tag are the frame's as it ends. An answer's MAC is the one that it gives.
	MAC, SourceMAC evpn.MAC
	Tag            uint16
	Fault          finding.Fault
}

// A Trail is what a branch has met. What it has not met is zero.
type Trail struct {
	// Step is the index of the last step.
	Step int
	// Link is the last device.
	Link *netlinkfib.Link

	// Table is the last routing table of the tenant's packet, and Route the route there that took it.
	Table uint32
	Route netlinkfib.Route
	// NoRoute tells that the packet is dropped because Table has no route for it.
	NoRoute bool
	// Detour is the policy rule that sent it to another table before its own was tried. With
	// Astray and no Detour, no rule at all leads to Home, the table of the VRF that it was in.
	Astray bool
	Detour *netlinkfib.Rule
	Home   uint32
	// Hop is the next hop that it took, and Exit the device of that.
	Hop  *netlinkfib.NextHop
	Exit *netlinkfib.Link
	// Neighbor is the address that was resolved on Exit.
	Neighbor netip.Addr

	// Port is the port by which it left the first bridge, and Flooded tells that the FDB of that lacked the MAC.
	Port    *netlinkfib.Link
	Flooded bool

	// Tunnel is the one that it went into, if its device has a VNI of its own for it. Remote has the VTEP
	// and the VNI on the wire. Replicated tells that it took the flood list for want of an entry.
	Tunnel     *netlinkfib.Tunnel
	Remote     netlinkfib.Remote
	Replicated bool
}
