package health

import (
	"cmp"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// maxFindings bounds the findings of one cell or target.
const maxFindings = 8

// Outcome is what the probes of a cell or target have shown.
type Outcome struct {
	OK bool `json:"ok"`
	// Degraded marks a failure of some paths or PEs while others deliver.
	Degraded bool `json:"degraded,omitempty"`
	// NotChecked marks a pass that no agent confirmed through the tunnel.
	NotChecked bool `json:"not_checked,omitempty"`
	// Acknowledged marks a pass with findings that the configuration lists as known.
	Acknowledged bool      `json:"acknowledged,omitempty"`
	Via          probe.Via `json:"via,omitempty"`
	// Sent and Received count the requests of all attempts.
	Sent     int `json:"sent"`
	Received int `json:"received"`
	// RTTSeconds is the mean round trip, or 0 without a reply.
	RTTSeconds float64 `json:"rtt_seconds,omitempty"`
	// WaitedSeconds is the longest that a probe waited for others to the same PE.
	WaitedSeconds float64 `json:"waited_seconds,omitempty"`
	// Findings are the causes of a failure, the most likely first.
	Findings []finding.Finding `json:"findings,omitempty"`
	// Notes say what was not checked, and what was checked in its place.
	Notes []string `json:"notes,omitempty"`
	// leftOpen is what even a pass does not speak for.
	leftOpen []string
}

func outcomeOf(r *probe.Result) Outcome {
	o := Outcome{
		OK: r.OK, Degraded: r.Degraded, NotChecked: r.OK && r.Unverified,
		Via: r.Via, Sent: r.Sent, Received: r.Received, WaitedSeconds: r.WaitedSeconds,
	}
	if r.RTT != nil {
		o.RTTSeconds = r.RTT.AvgSeconds
	}
	o.leftOpen = r.NotChecked
	if o.NotChecked {
		o.Notes = r.NotChecked
	}
	o.Acknowledged = r.OK && len(r.Findings) > 0 && !isNew(r.Findings[0])
	o.NotChecked = o.NotChecked && !o.Acknowledged
	if !o.OK || o.Acknowledged {
		o.Findings = slices.Clone(firstOf(r.Findings, maxFindings))
	}
	return o
}

func failure(f finding.Finding) Outcome { return Outcome{Findings: []finding.Finding{f}} }

// Cause returns the most likely cause of a failure: the first that is not acknowledged, if there is one.
func (o Outcome) Cause() finding.Finding {
	if len(o.Findings) == 0 {
		return finding.CheckProvedNothing().At(finding.Local)
	}
	return o.Findings[max(0, slices.IndexFunc(o.Findings, isNew))]
}

func isNew(f finding.Finding) bool { return f.Acknowledged == "" }

// isSilence reports whether a finding says that the PE's agent cannot be reached at all.
func isSilence(f finding.Finding) bool {
	return f.Code == finding.NoReply || f.Code == finding.NoResponder || f.Code == finding.NoUnderlayRoute
}

// isAboutPE reports whether a finding holds for every EVI of its PE.
func isAboutPE(f finding.Finding) bool {
	switch f.Code {
	case finding.UPANextHop, finding.UPA, finding.ReportedUnreachable, finding.UDPPortMismatch, finding.RPFilter:
		return true
	}
	return isSilence(f)
}

// failsOutright reports whether nothing is known to be delivered.
func (o *Outcome) failsOutright() bool { return !o.OK && !o.Degraded }

// add joins the outcome of a further probe.
func (o *Outcome) add(other Outcome) {
	if received := o.Received + other.Received; received > 0 {
		o.RTTSeconds = (o.RTTSeconds*float64(o.Received) + other.RTTSeconds*float64(other.Received)) / float64(received)
	}
	if other.failsOutright() && o.Degraded {
		o.Findings = appendNew(slices.Clone(other.Findings), o.Findings...)
	} else {
		o.Findings = appendNew(o.Findings, other.Findings...)
	}
	o.Findings = firstOf(o.Findings, maxFindings)
	o.Notes = appendNew(o.Notes, other.Notes...)
	o.leftOpen = appendNew(o.leftOpen, other.leftOpen...)
	outright := o.failsOutright() || other.failsOutright()
	o.OK = o.OK && other.OK
	o.Degraded = !o.OK && !outright
	o.NotChecked = o.OK && (o.NotChecked || other.NotChecked)
	o.Acknowledged = o.OK && (o.Acknowledged || other.Acknowledged)
	o.Via = cmp.Or(o.Via, other.Via)
	o.WaitedSeconds = max(o.WaitedSeconds, other.WaitedSeconds)
	o.Sent += other.Sent
	o.Received += other.Received
}

func appendNew[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
