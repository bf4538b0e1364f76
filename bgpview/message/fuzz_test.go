package message

import (
	"errors"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func FuzzParse(f *testing.F) {
	for _, test := range wellFormed {
		f.Add(test.wire[HeaderSize-1:], test.opts.TwoOctetAS, false)
	}
	for _, line := range captureLines(f, "rr-client.hex") {
		f.Add(unhex(line)[HeaderSize-1:], false, false)
	}
	f.Fuzz(func(t *testing.T, typeAndBody []byte, twoOctetAS, external bool) {
		opts := Options{TwoOctetAS: twoOctetAS, External: external}
		wire := append(be.AppendUint16([]byte(marker), uint16(HeaderSize-1+len(typeAndBody))), typeAndBody...)
		m, err := Parse(wire, opts)
		if err != nil {
			var n *Notification
			if !errors.As(err, &n) {
				t.Fatalf("%v is no notification", err)
			}
			m = n
		}
		if u, ok := m.(*Update); ok && u.TreatAsWithdraw {
			return
		}
		// Encoding normalises, so it is the second round that must change nothing.
		once := reparse(t, m, opts)
		if diff := cmp.Diff(once, reparse(t, once, opts), byAddress); diff != "" {
			t.Fatal(diff)
		}
	})
}

func reparse(t *testing.T, m Message, opts Options) Message {
	wire, err := Append(nil, m, opts)
	if errors.Is(err, ErrTooLarge) {
		t.Skip("the normal form is longer")
	}
	if err != nil {
		t.Fatal(err)
	}
	again, err := Parse(wire, opts)
	if err != nil {
		t.Fatalf("%x: %v", wire, err)
	}
	return again
}

func FuzzNLRI(f *testing.F) {
	for _, line := range captureLines(f, "addpath.hex")[2:] {
		m, _ := Parse(unhex(line), Options{AddPath: Families()})
		for _, run := range slices.Concat(m.(*Update).Reach, m.(*Update).Unreach) {
			f.Add(uint8(slices.Index(Families(), run.Family)), true, run.Data)
		}
	}
	f.Fuzz(func(t *testing.T, family uint8, addPath bool, data []byte) {
		run := NLRI{Family: Families()[int(family)%len(Families())], AddPath: addPath, Data: data}
		for route, err := range run.Prefixes() {
			if again := (NLRI{Family: run.Family, AddPath: addPath}); err == nil {
				again.AppendPrefix(route)
				wantOnly(t, route, again.Prefixes())
			}
		}
		for route, err := range run.EVPNRoutes() {
			if again := (NLRI{Family: EVPN, AddPath: addPath}); err == nil {
				again.AppendEVPN(route)
				wantOnly(t, route, again.EVPNRoutes())
			}
		}
	})
}

func wantOnly[T comparable](t *testing.T, want T, routes func(func(T, error) bool)) {
	count := 0
	for got, err := range routes {
		if count++; got != want || err != nil {
			t.Fatalf("got %v, %v, want %v", got, err, want)
		}
	}
	if count != 1 {
		t.Fatalf("%v came back as %d routes", want, count)
	}
}
