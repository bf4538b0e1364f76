package flow

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// A Result is what became of a conversation.
type Result struct {
	OK bool `json:"ok"`
	// Degraded tells that some flows fail, and others get through.
	Degraded bool `json:"degraded,omitempty"`
	// Findings are the causes, each with its PE and direction. A drop is the first.
	Findings []finding.Finding `json:"findings"`
	// NotChecked says what was left open. It fails nothing.
	NotChecked []string `json:"not_checked,omitempty"`
	// Notes say where the model and the packet disagree.
	Notes []string `json:"notes,omitempty"`

	// Flow is as it was asked for.
	Flow        packet.Flow `json:"flow"`
	Live        bool        `json:"live,omitempty"`
	Source      hop.Host    `json:"source"`
	Destination hop.Host    `json:"destination"`
	// Flows has an exchange for each source port that was tried.
	Flows []Exchange `json:"flows"`
}

// An Exchange is a packet and its answer.
type Exchange struct {
	OK      bool `json:"ok"`
	Forward Path `json:"forward"`
	Return  Path `json:"return"`
}

// A Path is one direction of an exchange.
type Path struct {
	Flow packet.Flow `json:"flow"`
	// Neighbor is nil if the sender need not ask, or if it is not known whom it asks.
	Neighbor *Resolution `json:"neighbor,omitempty"`
	// Hops are empty if the direction could not be followed at all.
	Hops []hop.Passage `json:"hops"`
}

// A Resolution is what the model says of the sender's request by ARP or ND.
type Resolution struct {
	Address netip.Addr `json:"address"`
	// PE is where the request ends.
	PE  netip.Addr `json:"pe"`
	End hop.End    `json:"end"`
}

// end returns the last passage of a path, which is zero if it has none.
func (p Path) end() hop.Passage {
	if len(p.Hops) == 0 {
		return hop.Passage{}
	}
	return p.Hops[len(p.Hops)-1]
}

// IsPredicted reports whether no packet was seen on some part of the exchange.
func (e Exchange) IsPredicted() bool {
	return slices.ContainsFunc(slices.Concat(e.Forward.Hops, e.Return.Hops), func(p hop.Passage) bool { return p.Predicted })
}

// add takes in an exchange, and gives it its verdict.
func (r *Result) add(exchange Exchange, self netip.Addr) {
	exchange.OK = true
	blame := func(end hop.End, pe netip.Addr, direction finding.Direction) {
		if end.Cause != nil {
			exchange.OK = false
			place(end.Cause, pe, self, direction)
			r.addFinding(*end.Cause)
		}
	}
	blame(exchange.Forward.end().End, exchange.Forward.end().PE, finding.Forward)
	blame(exchange.Return.end().End, exchange.Return.end().PE, finding.Return)
	if asked := exchange.Forward.Neighbor; asked != nil {
		blame(asked.End, asked.PE, finding.Forward)
	}
	if asked := exchange.Return.Neighbor; asked != nil {
		blame(asked.End, asked.PE, finding.Return)
	}
	for _, passage := range slices.Concat(exchange.Forward.Hops, exchange.Return.Hops) {
		r.NotChecked = appendNew(r.NotChecked, passage.NotChecked...)
		r.Notes = appendNew(r.Notes, passage.Disagreement)
	}
	r.Flows = append(r.Flows, exchange)
	r.OK = len(r.Findings) == 0
	r.Degraded = !r.OK && slices.ContainsFunc(r.Flows, func(e Exchange) bool { return e.OK })
}

// addFinding leaves out a cause that is listed already, whatever its direction.
func (r *Result) addFinding(cause finding.Finding) {
	same := func(f finding.Finding) bool { return f.Node == cause.Node && f.Message == cause.Message }
	if !slices.ContainsFunc(r.Findings, same) {
		r.Findings = append(r.Findings, cause)
	}
}

// place says on which PE a cause lies, and in which direction.
func place(cause *finding.Finding, pe, self netip.Addr, direction finding.Direction) {
	cause.Node = pe
	cause.Where = finding.Remote
	if pe == self {
		cause.Where = finding.Local
	}
	cause.Subjects.PE = cmp.Or(cause.Subjects.PE, pe)
	cause.Subjects.Direction = direction
}

func appendNew(list []string, lines ...string) []string {
	for _, line := range lines {
		if line != "" && !slices.Contains(list, line) {
			list = append(list, line)
		}
	}
	return list
}

// IsDelivered reports whether both directions were followed to a port.
func (e Exchange) IsDelivered() bool {
	return e.Forward.end().End.Outcome == forward.Delivered && e.Return.end().End.Outcome == forward.Delivered
}
