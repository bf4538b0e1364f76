package fleet

import (
	"net/netip"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/history"
)

func TestHostsThatTakeTurnsAreDuplicates(t *testing.T) {
	now := time.Unix(1e9, 0)
	moves := func(kind history.Kind, count int, age time.Duration) []Event {
		subject := history.Subject{MAC: evpn.MAC{2, 1}, Address: netip.MustParseAddr("203.0.113.12"), VNI: 10, Peer: pe(2)}
		return []Event{{Event: history.Event{Time: now.Add(-age), Kind: kind, Subject: subject, Count: count}}}
	}
	for name, c := range map[string]struct {
		moves []Event
		want  finding.Code
	}{
		"a MAC":      {moves(history.MACMoved, 5, time.Minute), finding.DuplicateMAC},
		"an address": {moves(history.AddressMoved, 5, time.Minute), finding.DuplicateAddress},
		"too few":    {moves(history.MACMoved, 4, time.Minute), ""},
		"long ago":   {moves(history.MACMoved, 9, time.Hour), ""},
	} {
		var got finding.Code
		if found := finding.At(finding.Local, duplicatesAndFlaps(nil, c.moves, now)); len(found) > 0 {
			got = found[0].Code
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
