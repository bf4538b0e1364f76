package fleet

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// maxChanges bounds the changes that a comparison lists; all are counted.
const maxChanges = 10_000

// A Fate is what has become of a thing.
type Fate string

// The fates, the worst first.
const (
	Gone      Fate = "gone"
	Failing   Fate = "failing"
	Moved     Fate = "moved"
	Come      Fate = "come"
	Recovered Fate = "recovered"
)

// Fates lists the fates, the worst first.
func Fates() []Fate { return []Fate{Gone, Failing, Moved, Come, Recovered} }

// A Change is one difference between two snapshots.
type Change struct {
	Fate Fate `json:"change"`
	// The PEs are those that the change is about: for a move, where the thing is now.
	Item
	// Before are the PEs that it has moved from.
	Before []netip.Addr `json:"before,omitempty"`
}

// A Comparison is how a fabric differs from what it was. It is OK unless something has gone or begun to fail.
type Comparison struct {
	OK      bool         `json:"ok"`
	Since   time.Time    `json:"since"`
	Counts  map[Fate]int `json:"counts"`
	Changes []Change     `json:"changes"`
	// Findings sum up what has gone.
	Findings []finding.Finding `json:"findings"`
	Notes    []string          `json:"notes,omitempty"`
}

// Compare lists the changes. Paths and checks are compared for the PEs that checked both times.
func Compare(before, after Snapshot) Comparison {
	isUnpaired := func(from string) bool {
		return from != "" && (!slices.Contains(before.From, from) || !slices.Contains(after.From, from))
	}
	changes := compareItems(setOf(before.Items), setOf(after.Items))
	changes = slices.DeleteFunc(changes, func(c Change) bool { return isUnpaired(c.From) })
	changes = append(changes, common(setOf(before.Passed), after.Failed, Failing)...)
	changes = append(changes, common(setOf(before.Failed), after.Passed, Recovered)...)
	slices.SortFunc(changes, func(a, b Change) int {
		return cmp.Or(slices.Index(Fates(), a.Fate)-slices.Index(Fates(), b.Fate), a.compare(b.Thing))
	})
	comparison := Comparison{
		Since: before.Time, Counts: map[Fate]int{}, Findings: losses(changes),
		Changes: append([]Change{}, changes[:min(len(changes), maxChanges)]...),
	}
	for _, change := range changes {
		comparison.Counts[change.Fate]++
	}
	comparison.OK = comparison.Counts[Gone]+comparison.Counts[Failing] == 0
	unpaired := slices.DeleteFunc(slices.Concat(before.From, after.From), func(pe string) bool { return !isUnpaired(pe) })
	if len(unpaired) > 0 {
		comparison.Notes = []string{"the paths and checks of " + some(unpaired) + " were not compared: only one run has them"}
	}
	return comparison
}

func setOf(items []Item) itemSet {
	set := make(itemSet, len(items))
	for _, item := range items {
		set[item.Thing] = item.PEs
	}
	return set
}

func without(pes, others []netip.Addr) []netip.Addr {
	return slices.DeleteFunc(slices.Clone(pes), func(pe netip.Addr) bool { return slices.Contains(others, pe) })
}

func compareItems(before, after itemSet) []Change {
	var changes []Change
	for thing, were := range before {
		left, joined := without(were, after[thing]), without(after[thing], were)
		canMove := thing.Kind == HostItem || thing.Kind == MACItem || thing.Kind == PrefixItem
		switch {
		case len(left) > 0 && len(joined) > 0 && canMove:
			changes = append(changes, Change{Fate: Moved, Item: Item{thing, joined}, Before: left})
		case len(left) > 0:
			changes = append(changes, Change{Fate: Gone, Item: Item{thing, left}})
		}
		if len(joined) > 0 && (len(left) == 0 || !canMove) {
			changes = append(changes, Change{Fate: Come, Item: Item{thing, joined}})
		}
	}
	for thing, are := range after {
		if _, was := before[thing]; !was {
			changes = append(changes, Change{Fate: Come, Item: Item{thing, are}})
		}
	}
	return changes
}

// common gives a fate to the cells and targets that are on both sides.
func common(before itemSet, after []Item, fate Fate) []Change {
	var changes []Change
	for _, item := range after {
		were, known := before[item.Thing]
		both := without(item.PEs, without(item.PEs, were))
		if known && (len(both) > 0 || len(item.PEs) == 0) {
			changes = append(changes, Change{Fate: fate, Item: Item{item.Thing, both}})
		}
	}
	return changes
}

var itemNouns = map[ItemKind]struct{ one, many string }{
	PEItem:     {"PE", "PEs"},
	PathItem:   {"underlay path", "underlay paths"},
	EVIItem:    {"EVI", "EVIs"},
	PrefixItem: {"prefix", "prefixes"},
	HostItem:   {"host", "hosts"},
	MACItem:    {"MAC", "MACs"},
}

// Noun names a kind in a sentence.
func (k ItemKind) Noun() string { return cmp.Or(itemNouns[k].one, string(k)) }

// Where says, with a space before it, which EVI and PEs a change is about.
func (c Change) Where() string {
	where := ""
	if c.From != "" {
		where += " from " + c.From
	}
	if c.EVI != "" {
		where += " in EVI " + c.EVI
	}
	switch {
	case c.Kind == PEItem, len(c.PEs) == 0:
		return where
	case c.Fate == Moved:
		return fmt.Sprintf("%s from %s to %s", where, some(c.Before), some(c.PEs))
	case c.From != "":
		return where + " to " + some(c.PEs)
	}
	return where + " on " + some(c.PEs)
}

// losses makes one finding of the things of a kind that have gone from one place.
// What was on a PE that has gone follows from that.
func losses(changes []Change) []finding.Finding {
	var gonePEs []netip.Addr
	findings := []finding.Finding{}
	for _, alike := range groupBy(changes, Change.lossKey) {
		first := alike[0]
		var names []string
		for _, change := range alike {
			names = append(names, change.Name)
			if change.Kind == PEItem {
				gonePEs = append(gonePEs, change.PEs...)
			}
		}
		fault := finding.FleetGone(first.Kind.Noun(), first.Name, first.Where())
		if len(alike) > 1 {
			fault = finding.FleetManyGone(len(alike), itemNouns[first.Kind].many, first.Where(), some(names))
		}
		f := fault.At(finding.BGP)
		if first.Kind == PathItem {
			f.Where = finding.Local
		}
		f.Follows = first.Kind != PEItem && len(without(first.PEs, gonePEs)) == 0
		findings = append(findings, f)
	}
	return findings[:min(len(findings), maxListed)]
}

func (c Change) lossKey() string {
	if c.Fate != Gone {
		return ""
	}
	return string(c.Kind) + c.Where()
}
