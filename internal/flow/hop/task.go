package hop

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// A Host is a tenant's machine on a port.
type Host struct {
	Address netip.Addr `json:"address"`
	PE      netip.Addr `json:"pe,omitzero"`
	// Port is empty if only a route tells of the host.
	Port string   `json:"port,omitempty"`
	VLAN uint16   `json:"vlan,omitempty"`
	VNI  evpn.VNI `json:"vni,omitempty"`
	MAC  evpn.MAC `json:"mac,omitzero"`
	// VTEP is that of its PE.
	VTEP netip.Addr `json:"vtep,omitzero"`
	// Gateway marks an address of the PE itself.
	Gateway bool `json:"gateway,omitempty"`
}

// An Arrival is how a packet comes to a PE: on a port, in a VNI, or under a
// label. With none of them it begins in the routing table of EVI, or in the one
// that has a route for it.
type Arrival struct {
	Port     string          `json:"port,omitempty"`
	VNI      evpn.VNI        `json:"vni,omitempty"`
	Label    evpn.Label      `json:"label,omitempty"`
	EVI      string          `json:"evi,omitempty"`
	Ethernet packet.Ethernet `json:"ethernet,omitzero"`
}

// A Task is one packet at one PE.
type Task struct {
	// Packet has the addresses with which it arrives.
	Packet  packet.Packet `json:"packet"`
	Arrival Arrival       `json:"arrival"`
	// Target picks the copy of a flood that is followed.
	Target Host `json:"target,omitzero"`
	// Solicits puts a request by ARP or ND for this address in the packet's place.
	Solicits netip.Addr `json:"solicits,omitzero"`
}

// A Passage is a packet's way through one PE.
type Passage struct {
	PE netip.Addr `json:"pe"`
	// Predicted tells that this is the model's walk, and that no packet was seen.
	Predicted bool   `json:"predicted"`
	Steps     []Step `json:"steps"`
	End       End    `json:"end"`
	// NotChecked says what was left open.
	NotChecked []string `json:"not_checked,omitempty"`
	// Disagreement tells that the model expected another end.
	Disagreement string `json:"disagreement,omitempty"`
}

// StageNAT is the one stage that the model does not have.
const StageNAT forward.Stage = "nat"

// A Step is one stage of a passage.
type Step struct {
	Stage  forward.Stage `json:"stage"`
	Device string        `json:"device,omitempty"`
	VLAN   uint16        `json:"vlan,omitempty"`
	VRF    string        `json:"vrf,omitempty"`
	VNI    evpn.VNI      `json:"vni,omitempty"`
	Text   string        `json:"text"`
}

// An End is how a passage ends.
type End struct {
	Outcome forward.Outcome `json:"outcome"`
	// Device is the last one: a port, an uplink, or where the packet was dropped.
	Device string `json:"device,omitempty"`
	// Flow has the addresses with which the packet leaves.
	Flow packet.Flow `json:"flow,omitzero"`
	// Exit is the port, VNI or label by which it leaves, with the frame's header.
	Exit Arrival `json:"exit,omitzero"`
	// To is the VTEP or PE that it is sent to, or the address that would be resolved.
	To netip.Addr `json:"to,omitzero"`
	// Held tells that the tracer kept it from a PE that was not armed for it.
	Held bool `json:"held,omitempty"`
	// Cause is why it was dropped, and Rule has the details if that is a firewall.
	Cause *finding.Finding `json:"cause,omitempty"`
	Rule  *tracer.Rule     `json:"rule,omitempty"`
}

// GoesOn reports whether the packet is sent to another PE.
func (e End) GoesOn() bool { return e.Outcome == forward.Tunnelled || e.Outcome == forward.Labelled }

// Mirrored returns how an answer would come in where the packet has left.
func (e End) Mirrored() (Arrival, bool) {
	back := e.Exit
	back.Ethernet.Source = e.Exit.Ethernet.Destination
	back.Ethernet.Destination = e.Exit.Ethernet.Source
	leaves := e.Outcome == forward.Delivered || e.Outcome == forward.Tunnelled
	return back, leaves && !back.Ethernet.Source.IsZero() && !back.Ethernet.Destination.IsZero()
}

// String says how it ends in a few words.
func (e End) String() string {
	switch {
	case e.Cause != nil:
		return e.Cause.Message
	case e.Outcome == forward.Delivered:
		return "delivered to " + e.Device
	case e.Outcome == forward.Local:
		return "taken by the PE itself"
	case e.Outcome == forward.Resolving:
		return "kept until " + e.To.String() + " answers ARP or ND on " + e.Device
	case e.Outcome == forward.Answered:
		return "answered with " + e.Exit.Ethernet.Destination.String()
	case e.GoesOn() && e.To.IsValid() && e.Device != "":
		return "sent to " + e.To.String() + " by " + e.Device
	case e.GoesOn() && e.To.IsValid():
		return "sent to " + e.To.String()
	}
	return "not followed further"
}

// Drop returns the end of a packet that a fault has stopped.
func Drop(fault finding.Fault) End {
	cause := fault.At(finding.Local)
	return End{Outcome: forward.Dropped, Device: cause.Subjects.Device, Cause: &cause}
}
