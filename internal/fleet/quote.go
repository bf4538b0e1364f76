package fleet

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/history"
)

const (
	// quoteTimeout is how long a probe's result waits for another member's history.
	quoteTimeout = time.Second
	// maxQuoted bounds the findings of a probe for which an event is sought.
	maxQuoted = 3
)

// An explanation is the kind of event behind a finding, and the kind that undoes it.
type explanation struct{ done, undone history.Kind }

var explanations = map[finding.Code]explanation{
	finding.PortDown:            {history.PortDown, history.PortUp},
	finding.EVIDown:             {history.EVIDown, history.EVIUp},
	finding.EVIMissing:          {history.EVIDown, history.EVIUp},
	finding.NotInFIB:            {history.MACLost, history.MACLearned},
	finding.MACMoved:            {history.MACMoved, ""},
	finding.DuplicateMAC:        {history.MACMoved, ""},
	finding.NotInRIB:            {history.RouteWithdrawn, history.RouteBack},
	finding.RecentlyWithdrawn:   {history.RouteWithdrawn, history.RouteBack},
	finding.PEMissing:           {history.RouteWithdrawn, history.RouteBack},
	finding.ReportedUnreachable: {history.Reported, history.ReportCleared},
	finding.UPA:                 {history.UPAAnnounced, history.UPACleared},
	finding.BGPDown:             {history.SessionDown, history.SessionUp},
}

// A Quoter finds the event behind a failed probe.
type Quoter struct {
	Fleet *Fleet
	// History calls [Local.History] on a member.
	History func(ctx context.Context, member Member, request HistoryRequest) (History, error)
}

// Quote returns a sentence for the first finding that an event explains, or the empty string.
// The target is the probe's, of whatever kind.
func (q Quoter) Quote(ctx context.Context, target string, findings []finding.Finding) string {
	ctx, cancel := context.WithTimeout(ctx, quoteTimeout)
	defer cancel()
	for _, f := range findings[:min(len(findings), maxQuoted)] {
		kinds, explicable := explanations[f.Code]
		if !explicable {
			continue
		}
		witness, place := Member{Self: true}, ""
		// Every PE sees BGP, but only one its own kernel.
		if f.Where == finding.Remote && !(history.Event{Kind: kinds.done}).IsInBGP() {
			member, known := q.Fleet.Member(f.Node)
			if _, asked := Asker(ctx); asked || !known || member.Agentless {
				continue
			}
			witness = member
			place = " on " + member.PE.String()
		}
		if e, found := q.latest(ctx, witness, kinds, target, f); found {
			ago := time.Since(e.Time).Round(time.Second)
			return fmt.Sprintf("history%s: %s, at %s (%s ago)", place, e.Message, e.Time.Format(time.RFC3339), max(ago, 0))
		}
	}
	return ""
}

// latest returns the last event about a finding's subject, unless that has been undone.
func (q Quoter) latest(ctx context.Context, witness Member, kinds explanation, target string, f finding.Finding) (Event, bool) {
	request := HistoryRequest{Kinds: []history.Kind{kinds.done, kinds.undone}}
	fits := func(e Event) bool { return f.Subjects.VNI == 0 || e.VNI == 0 || e.VNI == f.Subjects.VNI }
	switch _, notAHost := parseTarget(target); {
	case kinds.done == history.PortDown:
		fits = func(e Event) bool { return e.Device == f.Subjects.Device }
	case kinds.done == history.EVIDown:
		fits = func(e Event) bool { return e.VNI != 0 && e.VNI == f.Subjects.VNI || e.Device == f.Subjects.Device }
	case kinds.done == history.SessionDown:
	case notAHost == nil:
		request.Target = target
	case cmp.Or(f.Subjects.PE, f.Node) != netip.Addr{}:
		request.Target = cmp.Or(f.Subjects.PE, f.Node).String()
	default:
		return Event{}, false
	}
	theirs, _ := q.History(ctx, witness, request) // The verdict stands without a quotation.
	undone := map[history.Subject]bool{}
	for _, e := range slices.Backward(theirs.Events) {
		switch {
		case e.Several || !fits(e):
		case e.Kind == kinds.undone:
			undone[e.Subject] = true
		case !undone[e.Subject]:
			return e, true
		}
	}
	return Event{}, false
}
