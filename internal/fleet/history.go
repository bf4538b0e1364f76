package fleet

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/history"
)

// sameEvent is how far apart the members may date one change, by BGP's delays and their clocks.
const sameEvent = 2 * time.Second

// A HistoryRequest selects events. The zero value selects the latest of all.
type HistoryRequest struct {
	// Target is an address, a prefix or a MAC.
	Target string    `json:"target,omitempty"`
	Since  time.Time `json:"since,omitzero"`
	Until  time.Time `json:"until,omitzero"`
	// Kinds is empty for all.
	Kinds []history.Kind `json:"kinds,omitempty"`
	Limit int            `json:"limit,omitempty"`
}

// Validate reports what is wrong with r.
func (r HistoryRequest) Validate() error {
	switch {
	case r.Limit < 0 || r.Limit > history.MaxEvents:
		return fmt.Errorf("the limit must be from 1 to %d", history.MaxEvents)
	case !r.Until.IsZero() && r.Until.Before(r.Since):
		return errors.New("until is earlier than since")
	case r.Target == "":
		return nil
	}
	_, err := parseTarget(r.Target)
	return err
}

// An Event is a change with its words.
type Event struct {
	history.Event
	Message string `json:"message"`
	// From lists the members that recorded it, if several were asked.
	From []netip.Addr `json:"from,omitempty"`
}

// A History is the latest events that a request selects, the oldest first.
type History struct {
	Verdict
	Events []Event `json:"events"`
	// Omitted counts the earlier events that the limit left out.
	Omitted int `json:"omitted,omitempty"`
}

// History reads this PE's log. An error is a fault in the request.
func (l *Local) History(request HistoryRequest) (History, error) {
	if err := request.Validate(); err != nil {
		return History{}, err
	}
	query := history.Query{Since: request.Since, Until: request.Until, Kinds: request.Kinds, Limit: request.Limit}
	if request.Target != "" {
		about, _ := parseTarget(request.Target) // Validate has read it.
		query.About = l.related(about)
	}
	events, total := l.Log.Find(query)
	return History{
		Verdict: Verdict{OK: true, Findings: []Finding{}},
		Events:  eventsOf(netip.Addr{}, events),
		Omitted: total - len(events),
	}, nil
}

// related adds to a host the MACs, ports and VNIs that it has now.
func (l *Local) related(about target) *history.Target {
	related := &history.Target{Prefix: about.prefix}
	if about.prefix.IsValid() && !about.prefix.IsSingleIP() {
		return related
	}
	sighting := l.sight(about)
	related.MACs = sighting.macs(about)
	for _, place := range sighting.Places {
		related.Devices = append(related.Devices, place.Port)
		related.VNIs = append(related.VNIs, place.VNI)
	}
	return related
}

func eventsOf(member netip.Addr, recorded []history.Event) []Event {
	events := make([]Event, len(recorded))
	for i, e := range recorded {
		events[i] = Event{Event: e, Message: e.String()}
		if member.IsValid() {
			events[i].From = []netip.Addr{member}
		}
	}
	return events
}

// MergeHistories joins the members' events by time.
func MergeHistories(request HistoryRequest, answers Answers[History]) History {
	merged := History{Verdict: conclude(answers, true, nil)}
	var events []Event
	for member, theirs := range answers.results {
		merged.Omitted += theirs.Omitted
		for _, e := range theirs.Events {
			e.From = []netip.Addr{member.PE}
			events = append(events, e)
		}
	}
	events = foldEvents(events)
	omitted := max(len(events)-cmp.Or(request.Limit, history.DefaultLimit), 0)
	merged.Omitted += omitted
	merged.Events = events[omitted:]
	return merged
}

// foldEvents sorts events by time, and makes one of a change in BGP that several members have recorded.
// Each event must be from one member.
func foldEvents(events []Event) []Event {
	type change struct {
		kind    history.Kind
		subject history.Subject
		several bool
	}
	slices.SortStableFunc(events, func(a, b Event) int { return a.Time.Compare(b.Time) })
	folded := []Event{}
	recent := map[change][]int{}
	for _, e := range events {
		key := change{e.Kind, e.Subject, e.Several}
		witness := e.From[0]
		recent[key] = slices.DeleteFunc(recent[key], func(i int) bool { return e.Time.Sub(folded[i].Time) > sameEvent })
		lacksWitness := func(i int) bool { return !slices.Contains(folded[i].From, witness) }
		if i := slices.IndexFunc(recent[key], lacksWitness); i >= 0 && e.IsInBGP() {
			first := &folded[recent[key][i]]
			first.From = append(first.From, witness)
			continue
		}
		recent[key] = append(recent[key], len(folded))
		folded = append(folded, e)
	}
	for _, e := range folded {
		slices.SortFunc(e.From, netip.Addr.Compare)
	}
	return folded
}
