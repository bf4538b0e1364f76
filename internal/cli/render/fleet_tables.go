package render

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

// maxChangesShown bounds the changes of each fate in a terminal.
const maxChangesShown = 20

// Members writes the PEs and their agents.
func (p *Printer) Members(members fleet.List) {
	var rows [][]Text
	var notes []string
	answered := 0
	for _, m := range members.Members {
		state := Bad.Of(string(m.Code))
		switch {
		case m.Agentless:
			state = Faint.Of("agentless")
		case m.Code == "":
			state = Good.Of("ok" + when(m.Self, " (asked)"))
			answered++
		}
		var keys []string
		for _, key := range m.Keys {
			keys = append(keys, key.ID)
		}
		others := slices.DeleteFunc(slices.Clone(m.Addresses), func(a netip.Addr) bool { return a == m.PE })
		release, _, _ := strings.Cut(m.Version, " ")
		rows = append(rows, slices.Concat(Cells(m.PE.String(), join(others, " ")), []Text{state},
			Cells(m.Hostname, release, ago(m.Started), join(keys, " "))))
		for _, warning := range m.Warnings {
			notes = append(notes, m.PE.String()+": "+warning)
		}
	}
	p.Table([]string{"PE", "ALSO", "AGENT", "HOST", "VERSION", "STARTED", "KEYS"}, rows)
	p.Printf("\n")
	p.mergedFindings(members.Findings)
	p.notes(notes)
	p.Printf("%s: %d of %s answered\n", Verdict(members.OK), answered, Count(len(members.Members), "PE"))
}

// Location writes where a host is, and has been.
func (p *Printer) Location(l fleet.Location) {
	var rows [][]Text
	for _, at := range l.Places {
		port := cmp.Or(at.Port, "(from BGP)") + when(at.Gateway, " (gateway)")
		rows = append(rows, Cells(at.PE.String(), port, unlessZero(at.VLAN), unlessZero(at.VNI), at.VRF,
			unlessZero(at.ESI), at.MAC.String(), join(at.IPs, " "), when(at.Earlier, "before ")+moment(at.Since)))
	}
	if len(rows) > 0 {
		p.Table([]string{"PE", "PORT", "VLAN", "VNI", "VRF", "SEGMENT", "MAC", "ADDRESSES", "SINCE"}, rows)
	}
	for _, at := range l.Lost {
		p.Printf("%s was last on port %s of %s, in VNI %d, until %s\n", at.MAC, at.Port, at.PE, at.VNI, moment(at.Since))
	}
	if len(l.Moves) > 0 {
		p.Printf("\n")
		p.events(l.Moves)
	}
	p.mergedFindings(l.Findings)
	var where []string
	for _, at := range l.Places {
		where = append(where, at.String())
	}
	p.Printf("%s: %s is %s%s\n", Verdict(l.OK), l.Target, cmp.Or(named("at", some(where)), "not found"),
		when(len(where) > 0 && !l.OK, ", but see the findings"))
}

// moment writes a time with its age, or nothing for the zero time.
func moment(t time.Time) string {
	return when(!t.IsZero(), fmt.Sprintf("%s (%s)", t.Local().Format(time.DateTime), ago(t)))
}

// History writes events, the oldest first.
func (p *Printer) History(h fleet.History) {
	if h.Omitted > 0 {
		p.Printf("%s\n", Faint.Of(Count(h.Omitted, "earlier event")+" left out: use --until, or raise --limit"))
	}
	if len(h.Events) == 0 {
		p.Printf("no events\n")
	} else {
		p.events(h.Events)
	}
	p.mergedFindings(h.Findings)
}

func (p *Printer) events(events []fleet.Event) {
	rows := make([][]Text, len(events))
	for i, e := range events {
		on := some(e.From)
		if len(e.From) > 2 {
			on = Count(len(e.From), "PE")
		}
		rows[i] = Cells(e.Time.Local().Format("2006-01-02 15:04:05.000"), on, string(e.Kind), e.Message)
	}
	p.Table([]string{"TIME", "SEEN ON", "EVENT", "WHAT"}, rows)
}

// Comparison writes what has changed since an earlier check.
func (p *Printer) Comparison(c fleet.Comparison) {
	var rows [][]Text
	for _, fate := range fleet.Fates() {
		for _, words := range changesOf(&c, fate, maxChangesShown) {
			rows = append(rows, []Text{fateStyle(fate).Of(string(fate)), Plain.Of(words)})
		}
	}
	p.Printf("\n")
	if len(rows) > 0 {
		p.Table([]string{"CHANGE", "WHAT"}, rows)
		p.Printf("\n")
	}
	p.notes(c.Notes)
	p.Printf("%s: %s\n", Verdict(c.OK), comparisonSummary(&c))
}

// changesOf words the first changes of a fate, and counts the others.
func changesOf(c *fleet.Comparison, fate fleet.Fate, limit int) []string {
	var lines []string
	for _, change := range c.Changes {
		if change.Fate == fate && len(lines) < limit {
			lines = append(lines, change.Kind.Noun()+when(change.Name != "", " "+change.Name)+change.Where())
		}
	}
	if more := c.Counts[fate] - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more: see --json", more))
	}
	return lines
}

func fateStyle(fate fleet.Fate) Style {
	if fate == fleet.Gone || fate == fleet.Failing {
		return Bad
	}
	return Plain
}

func comparisonSummary(c *fleet.Comparison) string {
	var counts []string
	for _, fate := range fleet.Fates() {
		counts = append(counts, when(c.Counts[fate] > 0, fmt.Sprint(c.Counts[fate], " ", fate)))
	}
	return cmp.Or(list(counts...), "no change") + " since " + moment(c.Since)
}
