package fleet

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
)

func item(kind ItemKind, name, evi, from string, pes ...int) Item {
	made := Item{Thing: Thing{Kind: kind, Name: name, EVI: evi, From: from}}
	for _, n := range pes {
		made.PEs = append(made.PEs, pe(n))
	}
	return made
}

// The places of a snapshot's items.
const (
	thirdPE = iota
	secondUplink
	sharedEVI
	aHost
)

func snapshot() Snapshot {
	return Snapshot{
		Format: snapshotFormat, Version: snapshotVersion, Time: time.Unix(1e9, 0), From: []string{"pe1"},
		Items: []Item{
			thirdPE:      item(PEItem, "192.0.2.3", "", "", 3),
			secondUplink: item(PathItem, "core2", "", "pe1", 2, 3),
			sharedEVI:    item(EVIItem, "10", "", "", 1, 2, 3),
			aHost:        item(HostItem, "203.0.113.13", "10", "", 3),
		},
		Passed: []Item{item(CheckItem, "", "10", "pe1", 2)},
		Failed: []Item{item(CheckItem, "", "10", "pe1", 3)},
	}
}

func TestCompare(t *testing.T) {
	drop := func(i int) func(*Snapshot) { return func(s *Snapshot) { s.Items = slices.Delete(s.Items, i, i+1) } }
	for _, c := range []struct {
		name   string
		change func(*Snapshot)
		ok     bool
		want   []string
	}{
		{"nothing", func(*Snapshot) {}, true, nil},
		{"a lost uplink", drop(secondUplink), false, []string{"gone core2 from pe1 to 192.0.2.2, 192.0.2.3"}},
		{"a host has gone", drop(aHost), false, []string{"gone 203.0.113.13 in EVI 10 on 192.0.2.3"}},
		{
			"a host has moved", func(s *Snapshot) { s.Items[aHost].PEs = []netip.Addr{pe(2)} },
			true, []string{"moved 203.0.113.13 in EVI 10 from 192.0.2.3 to 192.0.2.2"},
		},
		{
			"an EVI does not move", func(s *Snapshot) { s.Items[sharedEVI].PEs[2] = pe(4) },
			false, []string{"gone 10 on 192.0.2.3", "come 10 on 192.0.2.4"},
		},
		{
			"a prefix has come", func(s *Snapshot) { s.Items = append(s.Items, item(PrefixItem, "203.0.113.0/26", "100", "", 2)) },
			true, []string{"come 203.0.113.0/26 in EVI 100 on 192.0.2.2"},
		},
		{
			"one fails and one recovers", func(s *Snapshot) { s.Passed, s.Failed = s.Failed, s.Passed },
			false, []string{"failing  from pe1 in EVI 10 to 192.0.2.2", "recovered  from pe1 in EVI 10 to 192.0.2.3"},
		},
		{"checked from another PE", func(s *Snapshot) { drop(secondUplink)(s); s.From = []string{"pe2"} }, true, nil},
	} {
		after := snapshot()
		c.change(&after)
		comparison := Compare(snapshot(), after)
		var got []string
		for _, change := range comparison.Changes {
			got = append(got, fmt.Sprint(change.Fate, " ", change.Name, change.Where()))
		}
		if comparison.OK != c.ok || !slices.Equal(got, c.want) {
			t.Errorf("%s: OK is %t, with %q", c.name, comparison.OK, got)
		}
	}
}

func TestWhatWasOnALostPEFollowsFromThat(t *testing.T) {
	after := snapshot()
	after.Items = []Item{item(PathItem, "core2", "", "pe1", 2), item(EVIItem, "10", "", "", 1, 2)}
	findings := Compare(snapshot(), after).Findings
	if len(findings) != 4 || findings[0].Message != "the PE 192.0.2.3 has gone" || findings[0].Follows || !findings[3].Follows {
		t.Errorf("got %+v", findings)
	}
}

func savedSnapshot(t testing.TB) string {
	var file strings.Builder
	if err := WriteSnapshot(&file, snapshot()); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestAFileThatCannotBeComparedSaysWhy(t *testing.T) {
	saved := savedSnapshot(t)
	for text, want := range map[string]string{
		"":                   "not a file that",
		`{"ok": true}`:       "not a file that",
		saved[:len(saved)/2]: "cut short",
		strings.Replace(saved, `"version":1`, `"version":2`, 1): "version 2",
		strings.Replace(saved, `["192.0.2.3"]`, `["pe3"]`, 1):   "damaged",
		`{"format": "lsp-ping-check", "version": 1}`:            "no fabric",
	} {
		if _, err := parseSnapshot(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParseSnapshot(f *testing.F) {
	f.Add(savedSnapshot(f))
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseSnapshot(text)
		if err != nil {
			return
		}
		if changes := Compare(parsed, parsed).Counts; changes[Gone]+changes[Come]+changes[Moved] > 0 {
			t.Errorf("a snapshot differs from itself: %v", changes)
		}
		Compare(parsed, snapshot())
	})
}
