package history

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
)

var (
	pe2  = netip.MustParseAddr("192.0.2.2")
	pe3  = netip.MustParseAddr("192.0.2.3")
	host = netip.MustParseAddr("203.0.113.12")
)

func macOf(n int) evpn.MAC { return evpn.MAC{2, 0, 0, byte(n >> 16), byte(n >> 8), byte(n)} }

func withdrawal(n int) Event {
	return Event{Kind: RouteWithdrawn, Subject: Subject{Route: "mac-ip", MAC: macOf(n), VNI: 10, Peer: pe2}}
}

func port(kind Kind, name string) Event { return Event{Kind: kind, Subject: Subject{Device: name}} }

func newLog() *Log { return NewLog(slog.New(slog.DiscardHandler)) }

func sentences(l *Log, q Query) []string {
	var lines []string
	events, _ := l.Find(q)
	for _, e := range events {
		lines = append(lines, e.String())
	}
	return lines
}

func wantSentences(t *testing.T, l *Log, q Query, want ...string) {
	t.Helper()
	if got := sentences(l, q); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestAStormIsCountedAndHidesNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLog()
		for n := range 20_000 {
			l.Record(withdrawal(n))
		}
		for range 50 {
			time.Sleep(time.Second)
			l.Record(port(PortDown, "flaps"))
		}
		time.Sleep(time.Second)
		l.Record(port(PortDown, "other"))
		got := sentences(l, Query{})
		want := []string{
			"19900 more routes were withdrawn (in VNI 10 of 192.0.2.2), within 0s",
			"the port flaps went down (the last of 40 times within 39s)",
			"the port other went down",
		}
		if len(got) != perGroup+perSubject+3 || got[perGroup] != want[0] || !slices.Equal(got[len(got)-2:], want[1:]) {
			t.Errorf("got %d events:\n%s", len(got), strings.Join(got[perGroup:], "\n"))
		}
	})
}

func TestALongStormStaysWithinTheLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "history")
		l := newLog()
		l.Keep(Settings{File: path})
		l.Record(port(PortDown, "early"))
		for n := range 40_000 {
			l.Record(withdrawal(n))
			if n%perGroup == 0 {
				l.save()
				time.Sleep(stormWindow)
			}
		}
		l.Keep(Settings{})
		info, err := os.Stat(path)
		if _, total := l.Find(Query{}); err != nil || info.Size() > MaxFileSize || total > MaxEvents {
			t.Errorf("%d events, and the file: %v, %v", total, info, err)
		}
		restarted := newLog()
		restarted.Keep(Settings{File: path})
		wantSentences(t, restarted, Query{Kinds: []Kind{PortDown}}, "the port early went down")
	})
}

func TestTheFileAfterARestart(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "history")
	l := newLog()
	l.Keep(Settings{File: saved})
	l.Record(port(PortDown, "a"))
	l.Record(port(PortUp, "a"))
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if err := l.Run(stopped); err != nil {
		t.Fatal(err)
	}
	whole, _ := os.ReadFile(saved)
	for _, c := range []struct {
		name    string
		content []byte
		events  int
		warning string
		// untouched tells that the file is not ours to write.
		untouched bool
	}{
		{name: "whole", content: whole, events: 2},
		{name: "cut short", content: whole[:len(whole)-9], events: 1, warning: "1 of its 2 events were lost"},
		{name: "zeros at the end", content: append(slices.Clone(whole), 0, 0, 0), events: 2, warning: "damaged"},
		{name: "cut in the header", content: whole[:9]},
		{name: "a later version", content: bytes.Replace(whole, []byte(":1}"), []byte(":2}"), 1), warning: "version 2", untouched: true},
		{name: "another file", content: []byte("bgp: {}\n"), warning: "no history", untouched: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "history")
			if err := os.WriteFile(path, c.content, 0o600); err != nil {
				t.Fatal(err)
			}
			l := newLog()
			l.Keep(Settings{File: path})
			if got := strings.Join(l.Warnings(), ""); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("warned %q, want %q", got, c.warning)
			}
			l.Record(port(PortDown, "b"))
			l.Keep(Settings{})
			after, _ := os.ReadFile(path)
			events, damaged, _ := decode(after)
			if c.untouched != bytes.Equal(after, c.content) || !c.untouched && (len(events) != c.events+1 || damaged > 0) {
				t.Errorf("the file is now:\n%s", after)
			}
		})
	}
}

func TestTwoAgentsDoNotShareAFile(t *testing.T) {
	settings := Settings{File: filepath.Join(t.TempDir(), "history")}
	first, second := newLog(), newLog()
	first.Keep(settings)
	defer first.Keep(Settings{})
	second.Keep(settings)
	if got := fmt.Sprint(second.Warnings()); !strings.Contains(got, "another agent") {
		t.Errorf("warned %s", got)
	}
}

func TestAnAddressFindsItsMACAndPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLog()
		start := time.Now()
		named := withdrawal(12)
		named.Address = host
		lost := Event{Kind: MACLost, Subject: Subject{MAC: macOf(12), VNI: 10, Device: "h12"}}
		for _, e := range []Event{port(PortDown, "h12"), port(PortDown, "h13"), lost, named, withdrawal(13)} {
			time.Sleep(time.Second)
			l.Record(e)
		}
		about := &Target{Prefix: netip.PrefixFrom(host, 32)}
		forgotten := "02:00:00:00:00:0c in VNI 10 was forgotten on port h12"
		wantSentences(t, l, Query{About: about}, "the port h12 went down", forgotten,
			"the route mac-ip 02:00:00:00:00:0c 203.0.113.12 in VNI 10 of 192.0.2.2 was withdrawn")
		wantSentences(t, l, Query{About: about, Since: start.Add(2 * time.Second), Until: start.Add(3 * time.Second)}, forgotten)
		wantSentences(t, l, Query{About: &Target{Prefix: netip.PrefixFrom(pe3, 32)}})
	})
}

func FuzzDecode(f *testing.F) {
	lines, _ := encodeLatest([]Event{withdrawal(1), {Time: time.Now(), Kind: MACMoved, Several: true}}, MaxFileSize)
	f.Add(append(encodeHeader(), lines...))
	f.Fuzz(func(t *testing.T, content []byte) {
		events, _, _ := decode(content)
		for _, e := range events {
			if e.String() == "" && strings.TrimSpace(string(e.Kind)) != "" {
				t.Errorf("%+v has no words", e)
			}
		}
	})
}
