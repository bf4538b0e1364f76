package routecheck

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	// MaxFaults bounds the faults of one check.
	MaxFaults = 8
	// MaxCandidates bounds the routes or kernel entries that one check tries.
	MaxCandidates = 64
	// maxRivals bounds the routes of all tenants for one VPN prefix that are compared.
	maxRivals = 16384
	// maxGateways bounds the tenant subnets from which a sender's way is walked.
	maxGateways = 16
	// maxUndecided bounds the undecided steps that are told of.
	maxUndecided = 2
)

// A Checker holds the working memory of checks. Set its Directory and it is ready. It serves
// one goroutine at a time, and once it has warmed up it allocates nothing.
//
// The methods that return faults are whole checks: they forget the one before, and their
// result is valid until the next. Those that return a bool are parts, and add to Faults.
type Checker struct {
	directory.Directory
	// Found is what the last part found out about its target.
	Found Found

	faults    []finding.Fault
	undecided []finding.Fault
	// walker follows the traffic itself, and aside what that depends on, such as ARP and the way back.
	walker, aside forward.Walker
	last          *forward.Walk

	gateways  [maxGateways]*netlinkfib.Link
	routeRoom [MaxCandidates]netlinkfib.Route
	rivals    []bgpview.Route
	label     [1]evpn.Label
}

// Found is where the kernel delivers a target, and what its wildcards stand for there.
type Found struct {
	Device *netlinkfib.Link
	MAC    evpn.MAC
	Prefix netip.Prefix
}

// Reset forgets the last check.
func (c *Checker) Reset() {
	c.faults = c.faults[:0]
	c.undecided = c.undecided[:0]
	c.last = nil
	c.Found = Found{}
}

// Fail records a fault, once, and returns false: the result of the part that found it.
func (c *Checker) Fail(fault finding.Fault) bool {
	if len(c.faults) < MaxFaults && !slices.Contains(c.faults, fault) {
		c.faults = append(c.faults, fault)
	}
	return false
}

// Count returns the number of faults so far.
func (c *Checker) Count() int { return len(c.faults) }

// Keep forgets all but the first faults, as when another candidate has passed.
func (c *Checker) Keep(count int) { c.faults = c.faults[:count] }

// Faults returns the faults. A device or setting that is wrong comes before the routes and entries that went with it.
func (c *Checker) Faults() []finding.Fault {
	for i, fault := range c.faults {
		switch code := fault.Code(); {
		case code.IsSetting():
			copy(c.faults[1:], c.faults[:i])
			c.faults[0] = fault
			return c.faults
		case !isAbsence(code):
			return c.faults
		}
	}
	return c.faults
}

func isAbsence(code finding.Code) bool {
	return code == finding.NotInRIB || code == finding.NotInFIB || code == finding.NeighborMissing
}

// Undecided returns what the last check passed without deciding it.
func (c *Checker) Undecided() []finding.Fault { return c.undecided }

// Walk returns the last walk of the traffic itself, or nil if the check made none.
func (c *Checker) Walk() *forward.Walk { return c.last }

// Steps returns the steps of that walk to its first drop, or else to its first end.
func (c *Checker) Steps() []forward.Step {
	if c.last == nil {
		return nil
	}
	if drop := c.last.FirstDrop(); drop != nil {
		return c.last.Path(drop)
	}
	return c.last.Path(&c.last.Ends[0])
}

func (c *Checker) walk(packet *forward.Packet) *forward.Walk {
	packet.StopAtTunnel = true
	c.last = c.walker.Walk(c.Kernel, packet)
	c.noteUndecided(c.last)
	return c.last
}

// walkAside leaves the last walk as it is.
func (c *Checker) walkAside(packet *forward.Packet) *forward.Walk {
	packet.StopAtTunnel = true
	return c.aside.Walk(c.Kernel, packet)
}

// passes reports whether no branch of a packet is dropped.
func (c *Checker) passes(packet *forward.Packet) bool {
	drop := c.walkAside(packet).FirstDrop()
	return drop == nil || c.Fail(drop.Fault)
}

func (c *Checker) noteUndecided(walk *forward.Walk) {
	for _, why := range walk.Undecided {
		if len(c.undecided) < maxUndecided && !slices.Contains(c.undecided, why) {
			c.undecided = append(c.undecided, why)
		}
	}
}

func (c *Checker) table(id uint32) finding.Table { return forward.TableOf(c.Kernel, id) }
