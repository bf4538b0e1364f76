package forward

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A Stage is a part of the kernel that handles a packet.
type Stage string

// The stages.
const (
	StagePort     Stage = "port"
	StageBridge   Stage = "bridge"
	StageFDB      Stage = "fdb"
	StageSVI      Stage = "svi"
	StageRule     Stage = "rule"
	StageRoute    Stage = "route"
	StageNeighbor Stage = "neighbor"
	StageTunnel   Stage = "tunnel"
	StageUnderlay Stage = "underlay"
	StageLabel    Stage = "label"
)

// A Step is one stage of a walk, with the entry that it used.
type Step struct {
	// Parent is the index of the step before, or -1.
	Parent int
	Stage  Stage
	// Link is the device of the stage. For the FDB it is the port, and nil for a flood.
	Link *netlinkfib.Link
	// Leaving tells a device that sends from one that receives.
	Leaving   bool
	Undecided bool
	VLAN      uint16
	MAC       evpn.MAC
	// Table is that of a rule or route; VRF is its device, if it has one.
	Table uint32
	VRF   *netlinkfib.Link
	// Number is the priority of a rule, a VNI or a label.
	Number uint32
	Prefix netip.Prefix
	// Address is a next hop, a neighbour or a VTEP.
	Address netip.Addr
}

// Path returns the steps that lead to an end, in order.
func (w *Walk) Path(end *End) []Step {
	var steps []Step
	for i := end.Step; i >= 0; i = w.Steps[i].Parent {
		steps = append(steps, w.Steps[i])
	}
	slices.Reverse(steps)
	return steps
}

// String describes the step in a few words, such as "route 203.0.113.0/26 in VRF red, dev br10".
func (s Step) String() string {
	var b strings.Builder
	b.WriteString(string(s.Stage))
	say := func(when bool, format string, subject fmt.Stringer) {
		if when {
			fmt.Fprintf(&b, format, subject)
		}
	}
	switch s.Stage {
	case StageFDB:
		say(!s.MAC.IsZero(), " %s", s.MAC)
		if s.Link == nil {
			b.WriteString(", flooded")
		}
	case StageRule:
		fmt.Fprintf(&b, " %d", s.Number)
	case StageRoute, StageUnderlay:
		fmt.Fprintf(&b, " %s in %s", s.Prefix, s.tableName())
		say(s.Address.IsValid(), ", via %s", s.Address.Unmap())
	case StageNeighbor:
		say(true, " %s", s.Address)
		say(!s.MAC.IsZero(), " is %s", s.MAC)
	case StageTunnel:
		fmt.Fprintf(&b, " VNI %d", s.Number)
		say(s.Address.IsValid(), " to %s", s.Address)
	case StageLabel:
		fmt.Fprintf(&b, " %d", s.Number)
		say(s.Address.IsValid(), ", via %s", s.Address)
	}
	if s.Link != nil {
		b.WriteString(s.deviceWord() + s.Link.Name)
	}
	if s.VLAN != 0 {
		fmt.Fprintf(&b, ", VLAN %d", s.VLAN)
	}
	if s.Undecided {
		b.WriteString(" (undecided)")
	}
	return b.String()
}

func (s Step) deviceWord() string {
	switch {
	case s.Stage == StagePort && s.Leaving:
		return " out "
	case s.Stage == StagePort:
		return " in "
	case s.Stage == StageBridge || s.Stage == StageSVI:
		return " "
	}
	return ", dev "
}

func (s Step) tableName() string {
	switch {
	case s.VRF != nil:
		return "VRF " + s.VRF.Name
	case s.Table == netlinkfib.TableMain || s.Table == netlinkfib.TableLocal:
		return "the default VRF"
	}
	return fmt.Sprint("table ", s.Table)
}
