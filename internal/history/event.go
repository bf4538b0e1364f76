package history

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// A Kind says what happened. Kinds are stable: programs may match on them.
type Kind string

// The kinds.
const (
	RouteWithdrawn Kind = "route-withdrawn"
	RouteBack      Kind = "route-back"
	MACMoved       Kind = "mac-moved"
	AddressMoved   Kind = "address-moved"
	MACLearned     Kind = "mac-learned"
	MACLost        Kind = "mac-lost"
	PortDown       Kind = "port-down"
	PortUp         Kind = "port-up"
	EVIDown        Kind = "evi-down"
	EVIUp          Kind = "evi-up"
	SessionDown    Kind = "session-down"
	SessionUp      Kind = "session-up"
	Reported       Kind = "reported"
	ReportCleared  Kind = "report-cleared"
	UPAAnnounced   Kind = "upa"
	UPACleared     Kind = "upa-cleared"
	CheckFailing   Kind = "check-failing"
	CheckRecovered Kind = "check-recovered"
	AgentStarted   Kind = "agent-started"
	AgentStopped   Kind = "agent-stopped"
)

// A Subject is what an event is about. What it does not name is zero.
type Subject struct {
	// Route is the kind of a BGP route, such as mac-ip.
	Route   string       `json:"route,omitempty"`
	MAC     evpn.MAC     `json:"mac,omitzero"`
	Address netip.Addr   `json:"address,omitzero"`
	Prefix  netip.Prefix `json:"prefix,omitzero"`
	ESI     evpn.ESI     `json:"esi,omitzero"`
	VNI     evpn.VNI     `json:"vni,omitempty"`
	Device  string       `json:"device,omitempty"`
	// Peer is a route's next hop, the PE that a MAC has moved to, a BGP peer, or a reporter.
	Peer  netip.Addr `json:"peer,omitzero"`
	Check string     `json:"check,omitempty"`
}

// An Event is one change, or the summary of many.
type Event struct {
	Time time.Time `json:"time"`
	Kind Kind      `json:"kind"`
	Subject
	// Before is the PE or port that a MAC has left, or the MAC and PE that an address has.
	Before string `json:"before,omitempty"`
	Reason string `json:"reason,omitempty"`
	// A summary stands for Count events from First until Time, which were too many to keep.
	Count int       `json:"count,omitempty"`
	First time.Time `json:"first,omitzero"`
	// Several marks a summary of different subjects, which names only what they have in common.
	Several bool `json:"several,omitempty"`
}

type wording struct {
	// One names the subject with %s, and many follows a count.
	one, many string
}

var wordings = map[Kind]wording{
	RouteWithdrawn: {"the route %s was withdrawn", "routes were withdrawn"},
	RouteBack:      {"the route %s is back", "routes are back"},
	MACMoved:       {"%s moved", "MACs moved"},
	AddressMoved:   {"%s moved", "addresses moved"},
	MACLearned:     {"%s was learned", "MACs were learned"},
	MACLost:        {"%s was forgotten", "MACs were forgotten"},
	PortDown:       {"the port %s went down", "ports went down"},
	PortUp:         {"the port %s came up", "ports came up"},
	EVIDown:        {"%s went down", "EVIs went down"},
	EVIUp:          {"%s came up", "EVIs came up"},
	SessionDown:    {"the BGP session with %s went down", "BGP sessions went down"},
	SessionUp:      {"the BGP session with %s came up", "BGP sessions came up"},
	Reported:       {"%s was reported unreachable", "prefixes were reported unreachable"},
	ReportCleared:  {"the report about %s was cleared", "reports were cleared"},
	UPAAnnounced:   {"a UPA was announced for %s", "UPAs were announced"},
	UPACleared:     {"the UPA for %s was withdrawn", "UPAs were withdrawn"},
	CheckFailing:   {"the check %s began to fail", "checks began to fail"},
	CheckRecovered: {"the check %s recovered", "checks recovered"},
	AgentStarted:   {"the agent started%s", "starts of the agent"},
	AgentStopped:   {"the agent stopped%s", "stops of the agent"},
}

// String returns the event as a sentence, without its time.
func (e Event) String() string {
	words, known := wordings[e.Kind]
	if !known {
		return strings.TrimSpace(string(e.Kind) + " " + e.describe())
	}
	span := e.Time.Sub(e.First).Round(time.Millisecond)
	if e.Several {
		common := ""
		if e.Subject != (Subject{}) {
			common = " (" + strings.TrimSpace(e.describe()) + ")"
		}
		return fmt.Sprintf("%d more %s%s, within %s", e.Count, words.many, common, span)
	}
	sentence := fmt.Sprintf(words.one, e.describe()) + e.place()
	if e.Reason != "" {
		sentence += ": " + e.Reason
	}
	if e.Count > 1 {
		sentence += fmt.Sprintf(" (the last of %d times within %s)", e.Count, span)
	}
	return sentence
}

// describe names the subject.
func (e Event) describe() string {
	switch {
	case e.Several:
	case e.Kind == PortDown, e.Kind == PortUp:
		return e.Device
	case e.Kind == SessionDown, e.Kind == SessionUp:
		return e.Peer.String()
	case e.Kind == AddressMoved:
		return fmt.Sprintf("%s in VNI %d", e.Address, e.VNI)
	case e.Kind == EVIDown, e.Kind == EVIUp:
		if e.VNI == 0 {
			return "VRF " + e.Device
		}
		return fmt.Sprintf("VNI %d (%s)", e.VNI, e.Device)
	}
	var words []string
	add := func(present bool, word string) {
		if present {
			words = append(words, word)
		}
	}
	add(e.Check != "", e.Check)
	add(e.Route != "", e.Route)
	add(!e.MAC.IsZero(), e.MAC.String())
	add(e.Address.IsValid(), e.Address.String())
	add(e.Prefix.IsValid(), e.Prefix.String())
	add(e.ESI != evpn.ESI{}, e.ESI.String())
	add(e.VNI != 0, fmt.Sprintf("in VNI %d", e.VNI))
	add(e.Peer.IsValid() && (e.Route != "" || e.Several), "of "+e.Peer.String())
	return strings.Join(words, " ")
}

// place says where a MAC is or was, or who reports.
func (e Event) place() string {
	switch {
	case e.Kind == MACMoved && !e.Peer.IsValid():
		return fmt.Sprintf(" from port %s to %s", e.Before, e.After())
	case e.Kind == MACMoved, e.Kind == AddressMoved:
		return fmt.Sprintf(" from %s to %s", e.Before, e.After())
	case e.Kind == MACLearned, e.Kind == MACLost:
		return " on port " + e.Device
	case e.Kind == Reported && e.Peer.IsValid(), e.Kind == UPAAnnounced && e.Peer.IsValid():
		return " by " + e.Peer.String()
	}
	return ""
}

// After is where a move has led, in the words of Before.
func (e Event) After() string {
	switch {
	case e.Kind == AddressMoved:
		return owner{e.MAC, e.Peer}.String()
	case e.Peer.IsValid():
		return e.Peer.String()
	}
	return e.Device
}

// IsInBGP reports whether the event is one that other PEs see as well.
func (e Event) IsInBGP() bool {
	switch e.Kind {
	case RouteWithdrawn, RouteBack, AddressMoved, Reported, ReportCleared, UPAAnnounced, UPACleared:
		return true
	}
	return e.Kind == MACMoved && e.Peer.IsValid()
}
