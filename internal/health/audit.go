package health

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

const (
	// DefaultSettle is how long a disagreement must last to be a finding.
	DefaultSettle = 2 * time.Second
	maxSettle     = time.Minute
	// maxScans bounds how long an audit waits for a kernel that is catching up.
	maxScans = 10
	// maxListed bounds the findings that are listed for each code; all are counted.
	maxListed = 1000
)

// AuditRequest tunes an audit.
type AuditRequest struct {
	Settle input.Duration `json:"settle,omitzero"`
}

// Validate reports what is wrong with r.
func (r AuditRequest) Validate() error {
	if r.Settle < 0 || r.Settle.Std() > maxSettle {
		return fmt.Errorf("settle must be above 0 and at most %s", input.Duration(maxSettle))
	}
	return nil
}

// Audit is where the BGP view and the kernel disagree.
type Audit struct {
	OK bool `json:"ok"`
	// Routes were compared with the kernel; Skipped are of EVIs that this PE has no part in.
	Routes  int `json:"routes"`
	Skipped int `json:"skipped"`
	// Entries of the kernel were compared with the view.
	Entries         int     `json:"entries"`
	DurationSeconds float64 `json:"duration_seconds"`
	// Counts has the number of findings of each code, listed or not.
	Counts   map[finding.Code]int `json:"counts"`
	Findings []finding.Finding    `json:"findings"`
	// Acknowledged are the findings that the configuration lists as known. They fail nothing, and are not counted.
	Acknowledged []finding.Finding `json:"acknowledged,omitempty"`
	// NotChecked lists what a success does not speak for.
	NotChecked []string `json:"not_checked,omitempty"`
	Notes      []string `json:"notes,omitempty"`
}

// Total returns the number of findings, listed or not.
func (a *Audit) Total() (total int) {
	for _, count := range a.Counts {
		total += count
	}
	return total
}

// Audit compares the whole view with the kernel, and sends nothing. It looks at
// its suspects again after each settle time until no more of them go away, so
// changes in flight are no findings. An error is a fault in the request, or that of ctx.
func (c *Checker) Audit(ctx context.Context, request AuditRequest) (Audit, error) {
	if err := request.Validate(); err != nil {
		return Audit{}, RequestError{err}
	}
	start := time.Now()
	last := &tallySheet{seed: maphash.MakeSeed(), known: c.settings.Load().Acknowledged}
	for scans := 1; ; scans++ {
		next := last.next()
		if err := c.scan(ctx, next); err != nil {
			return Audit{}, err
		}
		settled := len(next.seen) == 0 || len(next.seen) == len(last.seen) && next.blind == last.blind
		last = next
		if settled {
			break
		}
		if scans == maxScans {
			last.Notes = append(last.Notes, "the kernel was still catching up, so some findings may go away")
			break
		}
		if !sleep(ctx, cmp.Or(request.Settle.Std(), DefaultSettle)) {
			return Audit{}, context.Cause(ctx)
		}
	}
	audit := last.Audit
	audit.OK = len(audit.Findings) == 0
	audit.DurationSeconds = time.Since(start).Seconds()
	slices.SortFunc(audit.Findings, causeFirst)
	slices.SortFunc(audit.Acknowledged, causeFirst)
	if audit.OK {
		audit.NotChecked = []string{"other PEs and the paths to them (lsp-ping check)", "firewall rules and queues (lsp-ping flow)"}
	}
	return audit, nil
}

// causeFirst puts a wrong device or setting before the routes and entries that go with it.
func causeFirst(a, b finding.Finding) int {
	settingsFirst := falseFirst(!a.Code.IsSetting(), !b.Code.IsSetting())
	return cmp.Or(settingsFirst, cmp.Compare(a.Code, b.Code), cmp.Compare(a.Message, b.Message))
}

// A tallySheet collects the findings of one scan, each once. It knows them by a
// hash, since a kernel that has lost its tables gives one for every route.
type tallySheet struct {
	Audit
	known finding.Acknowledgements
	seed  maphash.Seed
	seen  map[uint64]bool
	// suspects are the findings of the scan before, and the only ones that count. Nil admits all.
	suspects map[uint64]bool
	// blind tells that the scan could not compare everything.
	blind bool
}

func (l *tallySheet) next() *tallySheet {
	next := &tallySheet{known: l.known, seed: l.seed, seen: map[uint64]bool{}}
	next.Counts = map[finding.Code]int{}
	next.Findings = []finding.Finding{}
	if !l.blind {
		next.suspects = l.seen
	}
	return next
}

func (l *tallySheet) add(f finding.Finding) {
	if key := l.keyOf(f); l.suspects == nil || l.suspects[key] {
		l.record(key, f)
	}
}

// keyOf leaves the subjects out: one setting is met on the way of many routes.
func (l *tallySheet) keyOf(f finding.Finding) uint64 {
	f.Subjects = finding.Subjects{}
	f.Next = ""
	return maphash.Comparable(l.seed, f)
}

// giveUp records why nothing can be compared, which is never in doubt.
func (l *tallySheet) giveUp(fault finding.Fault) {
	f := fault.At(finding.Local)
	l.blind = true
	l.record(l.keyOf(f), f)
}

func (l *tallySheet) record(key uint64, f finding.Finding) {
	if l.seen[key] {
		return
	}
	l.seen[key] = true
	if one := []finding.Finding{f}; l.known.Apply(one, finding.Subjects{}) {
		l.Acknowledged = firstOf(append(l.Acknowledged, one[0]), maxListed)
		return
	}
	l.Counts[f.Code]++
	if l.Counts[f.Code] <= maxListed {
		l.Findings = append(l.Findings, f)
	}
}
