package hop

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
)

// A Call is one request to a PE. Exactly one field is set.
type Call struct {
	// Find asks where this PE's kernel sends frames for an address on another PE.
	Find netip.Addr `json:"find,omitzero"`
	// Depart asks how a host of this PE sends to another.
	Depart *Pair `json:"depart,omitempty"`
	// Predict asks for the model's walk.
	Predict *Task `json:"predict,omitempty"`
	// Arm starts to watch for a packet. Send, Observe and End refer to it by its token.
	Arm     *Watch        `json:"arm,omitempty"`
	Send    *Task         `json:"send,omitempty"`
	Observe *Task         `json:"observe,omitempty"`
	End     *packet.Token `json:"end,omitempty"`
}

// A Reply has the field that goes with the call, or the tracer's refusal.
type Reply struct {
	Found     []Host    `json:"found,omitempty"`
	Departure Departure `json:"departure,omitzero"`
	// Branches has a passage for each way that the packet may take.
	Branches    []Passage     `json:"branches,omitempty"`
	Observation Observation   `json:"observation,omitzero"`
	Refusal     *tracer.Error `json:"refusal,omitempty"`
}

// A Pair is a host, and the one that it sends to.
type Pair struct {
	From Host `json:"from"`
	// To has only its address if it was not found.
	To Host `json:"to"`
}

// A Departure is how a host sends, or why it cannot.
type Departure struct {
	Arrival Arrival `json:"arrival"`
	// NextHop is the address that the host resolves: the other end, or its gateway.
	NextHop netip.Addr       `json:"next_hop,omitzero"`
	Cause   *finding.Finding `json:"cause,omitempty"`
}

// A Watch is what a PE is armed with.
type Watch struct {
	// Tasks are the ways in which one packet may arrive.
	Tasks []Task `json:"tasks"`
	// Devices are watched besides those that the model foresees.
	Devices []string `json:"devices,omitempty"`
	// Peers and Labels lead to PEs that are armed too.
	Peers    []netip.Addr  `json:"peers,omitempty"`
	Labels   []evpn.Label  `json:"labels,omitempty"`
	Lifetime time.Duration `json:"lifetime"`
	Asker    string        `json:"asker"`
}

// Progress is how far an observation can be relied on.
type Progress string

const (
	// Unseen: the packet has not come.
	Unseen Progress = "unseen"
	// Missing: it has come, and has not been seen to end. The passage says what it means if that lasts.
	Missing Progress = "missing"
	// Explained is Missing where a counter or the model says why.
	Explained Progress = "explained"
	// Queued is Missing where a queue may still hold the packet.
	Queued Progress = "queued"
	// Ended: the passage is final.
	Ended Progress = "ended"
)

// An Observation is what a PE has seen of a packet so far.
type Observation struct {
	Progress Progress `json:"progress"`
	Passage  Passage  `json:"passage"`
	// Unwatched are devices that the packet has come to unforeseen. Another try should watch them.
	Unwatched []string `json:"unwatched,omitempty"`
	// IfLost is the cause if the packet was sent on, and the next PE never sees it.
	IfLost *finding.Finding `json:"if_lost,omitempty"`
}
