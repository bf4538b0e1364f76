package tracer

import "github.com/lsp-ping/lsp-ping/internal/flow/packet"

// A Report is what a session has seen so far.
type Report struct {
	// Events are in order. One that repeats is listed once.
	Events []Event `json:"events"`
	// Exits are by device. They come from counters, since the kernel cannot report
	// a tagged frame at an egress hook.
	Exits map[int]Exit `json:"exits"`
	// Incomplete is true if events were lost.
	Incomplete bool `json:"incomplete,omitempty"`
}

// An EventKind is what happened at a hook.
type EventKind string

const (
	// Seen: the packet came to a hook.
	Seen EventKind = "seen"
	// Dropped: a rule or policy of the operator's ended it.
	Dropped EventKind = "dropped"
	// Stopped: the tracer ended it, on its way to a device or peer that the plan
	// lacks, or to this host itself.
	Stopped EventKind = "stopped"
	// Refused: an ICMP error or a reset was sent about it, which the tracer ended.
	Refused EventKind = "refused"
)

// A Layer is the part of the kernel that a hook belongs to.
type Layer string

// The layers.
const (
	DeviceLayer Layer = "device"
	BridgeLayer Layer = "bridge"
	IPLayer     Layer = "ip"
)

// A Hook is a place in a layer, as nftables names it.
type Hook string

// The hooks.
const (
	Ingress     Hook = "ingress"
	Prerouting  Hook = "prerouting"
	Input       Hook = "input"
	Forward     Hook = "forward"
	Output      Hook = "output"
	Postrouting Hook = "postrouting"
)

// An Event is the packet at a hook.
type Event struct {
	Kind  EventKind `json:"kind"`
	Layer Layer     `json:"layer"`
	// Hook is known if the packet was Seen.
	Hook     Hook            `json:"hook,omitempty"`
	In       int             `json:"in,omitempty"`
	Out      int             `json:"out,omitempty"`
	Wrapping packet.Wrapping `json:"wrapping,omitempty"`
	Headers  packet.Headers  `json:"headers"`
	// Rule is known if the packet was Dropped.
	Rule Rule `json:"rule,omitzero"`
}

// An Exit is how far the packet came in a device's egress hook.
type Exit struct {
	Reached bool `json:"reached,omitempty"`
	// Bare and Wrapped say that it passed all of the operator's chains, and as what.
	Bare    bool `json:"bare,omitempty"`
	Wrapped bool `json:"wrapped,omitempty"`
	// Held says that it passed them under a label that the plan lacks, and was stopped.
	Held bool `json:"held,omitempty"`
}

// Passed reports whether the operator's chains let the packet through.
func (e Exit) Passed() bool { return e.Bare || e.Wrapped || e.Held }

// A Rule is a rule of nftables, which iptables-nft uses too.
type Rule struct {
	Family string `json:"family"`
	Table  string `json:"table"`
	Chain  string `json:"chain"`
	// Handle is 0 for the chain's policy.
	Handle uint64 `json:"handle,omitempty"`
	// Position counts the chain's rules from 1, as iptables does.
	Position int    `json:"position,omitempty"`
	Comment  string `json:"comment,omitempty"`
	// Text is the rule as nft prints it, if that is installed.
	Text string `json:"text,omitempty"`
}
