package fleet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

const (
	snapshotFormat  = "lsp-ping-check"
	snapshotVersion = 1
	maxSnapshotSize = 256 << 20
)

// A Snapshot is a fabric as one check found it.
type Snapshot struct {
	Format  string    `json:"format"`
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	// From are the PEs that checked. Of no other does the snapshot have paths and checks.
	From  []string `json:"from"`
	Items []Item   `json:"items"`
	// Passed and Failed are the cells and targets. Each has the PEs that it leads to.
	Passed []Item `json:"passed"`
	Failed []Item `json:"failed"`
}

// SnapshotOf joins an inventory with the verdicts of a check, and with the underlay of each agent that has told it.
func SnapshotOf(inventory Inventory, underlays map[string]Underlay, mesh health.Mesh, now time.Time) Snapshot {
	paths, passed, failed := itemSet{}, itemSet{}, itemSet{}
	setOf := func(outcome *health.Outcome) itemSet {
		if outcome.OK {
			return passed
		}
		return failed
	}
	from := []string{}
	for _, source := range mesh.Sources {
		underlay, told := underlays[source.Agent]
		if source.Time.IsZero() || !told {
			continue
		}
		from = append(from, source.Name)
		for _, path := range underlay.Paths {
			paths[Thing{Kind: PathItem, Name: path.Name, From: source.Name}] = path.PEs
		}
		for _, cell := range source.Cells {
			setOf(&cell.Outcome).add(Thing{Kind: CheckItem, EVI: cell.EVI, From: source.Name}, cell.PE)
		}
		for _, target := range source.Targets {
			setOf(&target.Outcome)[Thing{Kind: CheckItem, Name: target.Name, From: source.Name}] = nil
		}
	}
	return Snapshot{
		Format: snapshotFormat, Version: snapshotVersion, Time: now, From: from,
		Items:  slices.Concat([]Item{}, inventory.Items, paths.items()),
		Passed: passed.items(), Failed: failed.items(),
	}
}

// WriteSnapshot writes the file that [ReadSnapshot] reads.
func WriteSnapshot(w io.Writer, s Snapshot) error { return json.NewEncoder(w).Encode(s) }

// ReadSnapshot reads what [WriteSnapshot] wrote, whatever an editor or a copy has done to its encoding.
func ReadSnapshot(path string) (Snapshot, error) {
	text, err := input.ReadUpTo(path, maxSnapshotSize)
	if err != nil {
		return Snapshot{}, err
	}
	snapshot, err := parseSnapshot(text)
	if err != nil {
		return Snapshot{}, &input.Error{File: path, Cause: err}
	}
	return snapshot, nil
}

func parseSnapshot(text string) (Snapshot, error) {
	var header struct {
		Format  string `json:"format"`
		Version int    `json:"version"`
	}
	err := json.Unmarshal([]byte(text), &header)
	switch {
	case err != nil && strings.Contains(text, snapshotFormat):
		return Snapshot{}, fmt.Errorf("the file is damaged or cut short: %w", err)
	case err != nil, header.Format != snapshotFormat:
		return Snapshot{}, errors.New("this is not a file that lsp-ping check --save wrote")
	case header.Version != snapshotVersion:
		return Snapshot{}, fmt.Errorf("the file has version %d, and this lsp-ping knows %d", header.Version, snapshotVersion)
	}
	var snapshot Snapshot
	if err := json.Unmarshal([]byte(text), &snapshot); err != nil {
		return Snapshot{}, fmt.Errorf("the file is damaged: %w", err)
	}
	if snapshot.Time.IsZero() || len(snapshot.From) == 0 || len(snapshot.Items) == 0 {
		return Snapshot{}, errors.New("the file lists no fabric to compare with")
	}
	return snapshot, nil
}
