package echo_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
)

func longDiagnosis() echo.Diagnosis {
	finding := echo.Finding{Code: []byte("not-in-fib"), Message: []byte(strings.Repeat("é", 60)), Next: []byte("bridge fdb show")}
	match := echo.Match{FEC: fec.FEC{Type: fec.TypeEVPNMAC, RD: rd, MAC: mac}, LabelKind: echo.LabelKindVNI, Label: 10, Device: []byte("eth1")}
	report := echo.Report{Prefix: prefix("2001:db8::/32"), Reporter: addr("192.0.2.1"), Registry: echo.RegistrySAFI}
	return echo.Diagnosis{
		Planes: echo.PlaneControl, MatchCount: 3, Findings: slices.Repeat([]echo.Finding{finding}, 2),
		Matches: slices.Repeat([]echo.Match{match}, 3), Reports: slices.Repeat([]echo.Report{report}, 3),
	}
}

func outline(d *echo.Diagnosis) string {
	commands, text := 0, "none"
	for _, f := range d.Findings {
		commands += min(len(f.Next), 1)
		switch n := len(f.Message); {
		case n == 120:
			text = "whole"
		case n >= 64:
			text = "shortened"
		default:
			text = "stub"
		}
	}
	return fmt.Sprintf("%d findings, %s, %d commands, %d matches, %d reports", len(d.Findings), text, commands, len(d.Matches), len(d.Reports))
}

func TestDiagnosisIsCutLeastUsefulFirst(t *testing.T) {
	whole := longDiagnosis()
	var stages []string
	for room := 800; room >= echo.MinDiagnosisRoom; room-- {
		wire := encode(t, &echo.Message{Header: reply, DiagnosisRoom: room, Diagnosis: whole})
		if size := len(wire) - echo.HeaderLen - 4; size > room {
			t.Fatalf("%d octets in a room of %d", size, room)
		}
		got := decode(t, wire).Diagnosis
		truncated := got.Flags&echo.DiagnosisTruncated != 0
		if got.Flags = 0; truncated == cmp.Equal(got, whole, byValue) || got.MatchCount != 3 || got.Planes != whole.Planes {
			t.Fatalf("room %d: truncated is %t in %+v", room, truncated, got)
		}
		for _, f := range got.Findings {
			if string(f.Code) != "not-in-fib" || !utf8.Valid(f.Message) || len(f.Next) > 0 && string(f.Next) != "bridge fdb show" {
				t.Fatalf("room %d: a finding became %q", room, f)
			}
		}
		if stage := outline(&got); !slices.Contains(stages, stage) {
			stages = append(stages, stage)
		}
	}
	want := []string{
		"2 findings, whole, 2 commands, 3 matches, 3 reports",
		"2 findings, whole, 2 commands, 2 matches, 3 reports",
		"2 findings, whole, 2 commands, 1 matches, 3 reports",
		"2 findings, whole, 2 commands, 1 matches, 2 reports",
		"2 findings, whole, 2 commands, 1 matches, 1 reports",
		"2 findings, whole, 1 commands, 1 matches, 1 reports",
		"2 findings, whole, 0 commands, 1 matches, 1 reports",
		"2 findings, shortened, 0 commands, 1 matches, 1 reports",
		"2 findings, shortened, 0 commands, 0 matches, 1 reports",
		"2 findings, shortened, 0 commands, 0 matches, 0 reports",
		"2 findings, stub, 0 commands, 0 matches, 0 reports",
		"1 findings, stub, 0 commands, 0 matches, 0 reports",
		"0 findings, none, 0 commands, 0 matches, 0 reports",
	}
	if diff := cmp.Diff(want, stages); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestSubjectsAreCutBeforeAnythingElse(t *testing.T) {
	want, offered := longDiagnosis(), longDiagnosis()
	room := len(encode(t, &echo.Message{Header: reply, DiagnosisRoom: 2000, Diagnosis: want})) - echo.HeaderLen - 4
	offered.Findings[0].Subjects = []byte("four")
	offered.Findings[1].Subjects = []byte("more")
	want.Findings[0].Subjects = []byte("four")
	got := decode(t, encode(t, &echo.Message{Header: reply, DiagnosisRoom: room + 8, Diagnosis: offered})).Diagnosis
	if diff := cmp.Diff(want, got, byValue); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestNoDiagnosisWithoutRoom(t *testing.T) {
	for room := range echo.MinDiagnosisRoom {
		if wire := encode(t, &echo.Message{Header: reply, DiagnosisRoom: room, Diagnosis: longDiagnosis()}); !bytes.Equal(wire, unhex(replyHex)) {
			t.Errorf("room %d: %x", room, wire)
		}
	}
}

func TestLostEntriesAreFlaggedAndSpareTheRest(t *testing.T) {
	good := longDiagnosis()
	for want, d := range map[int]echo.Diagnosis{
		1:               {Matches: []echo.Match{{FEC: fec.FEC{Type: fec.TypeLDPv4}}, good.Matches[0]}},
		2:               {Reports: []echo.Report{{}, good.Reports[0], good.Reports[1]}},
		echo.MaxMatches: {Matches: slices.Repeat(good.Matches, echo.MaxMatches)},
	} {
		got := decode(t, encode(t, &echo.Message{Header: reply, DiagnosisRoom: 60000, Diagnosis: d})).Diagnosis
		if len(got.Matches)+len(got.Reports) != want || got.Flags != echo.DiagnosisTruncated {
			t.Errorf("got %s with flags %v, want %d entries", outline(&got), got.Flags.Names(), want)
		}
	}
}

func TestLaterDiagnosisSubTLVsAreSkipped(t *testing.T) {
	m := decode(t, unhex(replyHex+"fbfe0024 0001000c 03000000 00000001 ffffffff 00630001 01000000 00020005 00010000 61000000"))
	if m.Flaw != nil || len(m.Diagnosis.Findings) != 1 || string(m.Diagnosis.Findings[0].Code) != "a" {
		t.Errorf("got %+v, %v", m.Diagnosis, m.Flaw)
	}
}

func TestCuttingDoesNotAllocate(t *testing.T) {
	m, buf := echo.Message{Header: reply, DiagnosisRoom: 200, Diagnosis: longDiagnosis()}, make([]byte, 0, 256)
	if allocs := testing.AllocsPerRun(10, func() { _, _ = codes.Append(buf, &m) }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
