package explain

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

const (
	// recent is how long a withdrawal counts, and a report counts as fresh.
	recent      = 10 * time.Minute
	maxFindings = 16
	maxReports  = 100
	// maxSubjects bounds the pairs of PE and EVI in one request.
	maxSubjects = 64
)

// Explainer draws on its Directory, and on those of its other sources that are set.
// A nil *Explainer has none. Its methods are safe for concurrent use.
type Explainer struct {
	Directory *directory.Source
	Reports   *unreach.RIB
	UPAs      *upa.Table
	Daemon    Daemon
}

// Explanation is what is known about a subject.
type Explanation struct {
	// OK means that no cause was found, not that the target is reachable.
	OK     bool   `json:"ok"`
	Target string `json:"target"`
	// PEs are the one that was given, or the next hops of the target's routes.
	PEs []netip.Addr `json:"pes,omitempty"`
	// Findings are the causes, the most likely first.
	Findings []Finding `json:"findings"`
	Reports  []Report  `json:"reports"`
}

// rank orders the kinds of cause. A dead PE explains all that is behind it; a
// fresh report names the cause of which a withdrawal is only the effect; an
// old report may be about something else.
type rank int

const (
	rankDeadPE rank = iota
	rankFreshReport
	rankUPA
	rankControlPlane
	rankLocalFIB
	rankBGPDown
	rankWithdrawn
	rankOldReport
)

type cause struct {
	Finding
	rank rank
	// Within a rank the more specific prefix comes first, then the later event.
	bits    int
	time    time.Time
	reports []Report
}

// inquiry is one explanation in the making.
type inquiry struct {
	explainer *Explainer
	ControlPlane
	subject Subject
	now     time.Time
	// live and past are the target's routes in its tenant.
	live []bgpview.Route
	past []bgpview.Withdrawal
	// targets are the subject's prefix, or the addresses of its MAC.
	targets []netip.Prefix
	pes     []netip.Addr
	scope   scope
	causes  []cause
}

// Explain ranks what speaks against reaching a subject.
func (e *Explainer) Explain(ctx context.Context, subject Subject) (x Explanation) {
	if e == nil {
		return Explanation{OK: true, Target: subject.name(), Findings: []Finding{}, Reports: []Report{}}
	}
	subject.Prefix = subject.Prefix.Masked()
	state := e.Daemon.State(ctx)
	if !subject.Probed {
		state.Duplicates = e.Daemon.Duplicates(ctx)
	}
	e.Directory.Read(func(d directory.Directory) {
		q := &inquiry{ControlPlane: ControlPlane{d, state}, explainer: e, subject: subject, now: time.Now()}
		x = q.explain()
	})
	return x
}

func (q *inquiry) explain() Explanation {
	subject := q.subject
	q.locate()
	q.findUPAs()
	q.findReports()
	q.findWithdrawals()
	q.findBGPDown()
	q.findControlPlaneCauses()
	if !subject.Probed {
		q.findLocalFaults()
	}
	slices.SortStableFunc(q.causes, func(a, b cause) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(b.bits, a.bits), b.time.Compare(a.time))
	})

	x := Explanation{OK: len(q.causes) == 0, Target: subject.name(), PEs: q.pes, Findings: []Finding{}, Reports: []Report{}}
	for _, c := range q.causes {
		if len(x.Findings) < maxFindings && !slices.Contains(x.Findings, c.Finding) {
			x.Findings = append(x.Findings, c.Finding)
			x.Reports = append(x.Reports, c.reports[:min(len(c.reports), maxReports-len(x.Reports))]...)
		}
	}
	if x.OK && !subject.Probed {
		x.Findings = append(x.Findings, q.noEvidence())
	}
	return x
}

// findBGPDown blames lost sessions when the target has no route that is current.
func (q *inquiry) findBGPDown() {
	if q.View == nil || slices.ContainsFunc(q.live, func(r bgpview.Route) bool { return !r.Stale }) {
		return
	}
	var down []netip.Addr
	anyUp := false
	for _, table := range q.View.Tables() {
		anyUp = anyUp || table.Connected
		if table.Configured && !table.Connected && !slices.Contains(down, table.Peer) {
			down = append(down, table.Peer)
		}
	}
	// A probe that names no address or MAC has no route to miss.
	if len(down) == 0 || anyUp && !q.subject.Prefix.IsValid() && q.subject.MAC.IsZero() {
		return
	}
	q.causes = append(q.causes, cause{rank: rankBGPDown, Finding: Finding{
		Code: finding.BGPDown, Where: Local, Next: "lsp-ping show peers",
		Message: fmt.Sprintf("BGP to %s is down, so this PE's routes and reports for %s may be missing or out of date", listOf(down), q.subject.name()),
	}})
}

func (q *inquiry) noEvidence() Finding {
	var b strings.Builder
	fmt.Fprintf(&b, "there is no evidence that %s is unreachable", q.subject.name())
	switch {
	case q.View == nil || len(q.View.Tables()) == 0:
		b.WriteString(", but without a BGP peer no report or withdrawal can be seen")
	case len(q.live) == 0:
		b.WriteString(": no report, UPA or recent withdrawal, though BGP has no route for it either")
	default:
		fmt.Fprintf(&b, ": no report, UPA, recent withdrawal or local fault, and BGP routes it via %s", listOf(q.pes))
	}
	kind := "prefix"
	if !q.subject.Prefix.IsValid() {
		kind = "mac"
	} else if q.subject.Prefix.IsSingleIP() {
		kind = "host"
	}
	return Finding{Code: finding.NoEvidence, Where: BGP, Message: b.String(), Next: fmt.Sprintf("lsp-ping %s %s", kind, q.subject.name())}
}
