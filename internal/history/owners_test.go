package history

import (
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/lsp-ping/lsp-ping/bgpview"
)

func TestAnAddressThatGoesToAnotherMACHasMoved(t *testing.T) {
	type binding struct {
		step
		mac int
	}
	const moved = "203.0.113.12 in VNI 10 moved from 02:00:00:00:00:01 on 192.0.2.2 to 02:00:00:00:00:02 on 192.0.2.3"
	first, gone := binding{step{pe: pe2}, 1}, binding{step{pe: pe2, withdraw: true}, 1}
	for name, c := range map[string]struct {
		bindings []binding
		want     []string
	}{
		"the new route first":  {[]binding{first, {step{pe: pe3, sequence: 1}, 2}, gone}, []string{moved}},
		"the withdrawal first": {[]binding{first, gone, {step{pe: pe3}, 2}}, []string{moved}},
		"with its MAC":         {[]binding{first, {step{pe: pe3, sequence: 1}, 1}, gone}, nil},
		"gone and back":        {[]binding{first, gone, first}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l, view := newLog(), bgpview.New(bgpview.Options{})
				recorder := NewRecorder(l, view)
				view.Observe(recorder.Route)
				go func() { _ = recorder.Run(t.Context()) }()
				for _, b := range c.bindings {
					route := b.route()
					route.MAC = macOf(b.mac)
					route.IP = netip.MustParseAddr("203.0.113.12")
					apply := view.Add
					if b.withdraw {
						apply = view.Withdraw
					}
					if err := apply(route); err != nil {
						t.Fatal(err)
					}
					synctest.Wait()
				}
				wantSentences(t, l, Query{Kinds: []Kind{AddressMoved}}, c.want...)
			})
		})
	}
}
