package health

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

func goodCell(to byte, evi string) Cell {
	return Cell{Place: Place{pe(to), evi}, Bridged: true, Outcome: Outcome{OK: true}}
}

func badCell(to byte, evi string, code finding.Code) Cell {
	return Cell{Place: Place{pe(to), evi}, Bridged: true, Outcome: failure(finding.Finding{Code: code, Where: finding.BGP})}
}

func source(n byte, cells ...Cell) Source {
	s := Source{Report: Report{Addresses: []netip.Addr{pe(n)}, Cells: cells}}
	s.conclude(nil)
	return s
}

func TestMergeJoinsWhatAllSeeAndTellsOneWayFaults(t *testing.T) {
	mesh := Merge([]Source{
		source(1, badCell(2, "10", finding.PathBroken), badCell(9, "10", finding.PEMissing), badCell(9, "20", finding.PEMissing)),
		source(2, goodCell(1, "10"), badCell(9, "10", finding.PEMissing), badCell(9, "20", finding.PEMissing)),
	})
	want := []Link{
		{From: "192.0.2.1", To: "192.0.2.2", Cells: 1, Failed: 1, OneWay: true}, {From: "192.0.2.1", To: "192.0.2.9", Cells: 2, Failed: 2},
		{From: "192.0.2.2", To: "192.0.2.1", Cells: 1}, {From: "192.0.2.2", To: "192.0.2.9", Cells: 2, Failed: 2},
	}
	if diff := cmp.Diff(want, mesh.Links); diff != "" {
		t.Errorf("links (-want +got):\n%s", diff)
	}
	if dead := mesh.Causes[0]; mesh.OK || len(mesh.Causes) != 2 || dead.Count != 4 || len(dead.From) != 2 {
		t.Errorf("the dead PE is not one cause: %+v", mesh.Causes)
	}
}

func TestMergeFindsAPEThatLacksTheRoutesOfAnother(t *testing.T) {
	sources := []Source{source(1, goodCell(2, "10"), goodCell(2, "20")), source(2, goodCell(1, "10"))}
	mesh := Merge(sources)
	if mesh.OK || len(mesh.Causes) != 1 || mesh.Causes[0].Message != "192.0.2.1 has VNI 20, but 192.0.2.2 has none of its routes" || !mesh.Links[1].OneWay {
		t.Errorf("got %+v", mesh)
	}
	if sources[1].Confined = true; !Merge(sources).OK {
		t.Error("a row that was not asked for counts as missing")
	}
}

func TestMergeJoinsADeadPEWhateverEVIsAreSharedWithIt(t *testing.T) {
	mesh := Merge([]Source{source(1, badCell(9, "10", finding.NoReply)), source(2, badCell(9, "20", finding.NoReply))})
	if len(mesh.Causes) != 1 || !slices.Equal(mesh.Causes[0].EVIs, []string{"10", "20"}) {
		t.Errorf("got %+v", mesh.Causes)
	}
}

func TestMergeFailsWithoutEveryReport(t *testing.T) {
	if mesh := Merge([]Source{source(1, goodCell(2, "10")), {Agent: "pe2", Report: Unreached(errors.New("refused"))}}); mesh.OK || mesh.Causes[0].From[0] != "pe2" {
		t.Errorf("got %+v", mesh)
	}
}
