package history

import (
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
)

// A step announces the route of one MAC at a PE, or withdraws it.
type step struct {
	pe       netip.Addr
	sequence uint32
	esi      evpn.ESI
	withdraw bool
}

func (s step) route() bgpview.Route {
	return bgpview.Route{
		Route: evpn.Route{
			Type: evpn.MACIP, RD: evpn.RD{0, 1, 192, 0, 2, s.pe.As4()[3]}, MAC: macOf(1), ESI: s.esi, Label1: evpn.VNI(10).Field(),
		},
		Path: &bgpview.Path{NextHop: s.pe, Encapsulation: bgpview.VXLAN, MobilitySequence: s.sequence},
	}
}

func TestRoutesBecomeEvents(t *testing.T) {
	const mac = "02:00:00:00:00:01 in VNI 10"
	const (
		withdrawn2 = "the route mac-ip " + mac + " of 192.0.2.2 was withdrawn"
		back2      = "the route mac-ip " + mac + " of 192.0.2.2 is back"
		moved      = mac + " moved from 192.0.2.2 to 192.0.2.3"
	)
	segment := evpn.ESI{3, 1}
	gone2 := step{pe: pe2, withdraw: true}
	for name, c := range map[string]struct {
		steps []step
		want  []string
	}{
		"a new host":                 {[]step{{pe: pe2}}, nil},
		"gone and back":              {[]step{{pe: pe2}, gone2, {pe: pe2}}, []string{withdrawn2, back2}},
		"the new route first":        {[]step{{pe: pe2}, {pe: pe3, sequence: 1}, gone2}, []string{moved, withdrawn2}},
		"the withdrawal first":       {[]step{{pe: pe2}, gone2, {pe: pe3}}, []string{withdrawn2, moved}},
		"without a sequence number":  {[]step{{pe: pe2}, {pe: pe3}, gone2}, []string{withdrawn2, moved}},
		"one PE leaves a segment":    {[]step{{pe: pe2, esi: segment}, {pe: pe3, esi: segment}, gone2}, []string{withdrawn2}},
		"it had moved before we ran": {[]step{{pe: pe3, sequence: 4}}, nil},
		"there and back": {
			[]step{{pe: pe2}, {pe: pe3, sequence: 1}, {pe: pe2, sequence: 2}},
			[]string{moved, mac + " moved from 192.0.2.3 to 192.0.2.2"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l, view := newLog(), bgpview.New(bgpview.Options{})
				recorder := NewRecorder(l, view)
				view.Observe(recorder.Route)
				go func() { _ = recorder.Run(t.Context()) }()
				for _, s := range c.steps {
					apply := view.Add
					if s.withdraw {
						apply = view.Withdraw
					}
					if err := apply(s.route()); err != nil {
						t.Fatal(err)
					}
					synctest.Wait()
				}
				wantSentences(t, l, Query{}, c.want...)
			})
		})
	}
}

func TestLinksBecomeEvents(t *testing.T) {
	for _, c := range []struct {
		kernel func() *kerneltest.Kernel
		link   string
		change func(*kerneltest.Kernel, string)
		want   string
	}{
		{kerneltest.PE, "port", (*kerneltest.Kernel).NoCarrier, "[the port port went down: no carrier]"},
		{kerneltest.PE, "vx10", (*kerneltest.Kernel).Delete, "[VNI 10 (vx10) went down: deleted]"},
		{kerneltest.PE, "br10", (*kerneltest.Kernel).Down, "[VNI 10 (br10) went down: set down]"},
		{kerneltest.PE, "red", (*kerneltest.Kernel).Down, "[VRF red went down: set down]"},
		{kerneltest.PE, "port", func(k *kerneltest.Kernel, name string) { k.Link(name).MTU = 1400 }, "[]"},
		{
			kerneltest.VLANAwarePE, "vx0", func(k *kerneltest.Kernel, name string) { k.DeleteVLAN(name, 20) },
			"[VNI 20 (vx0) went down: no longer mapped to a VLAN]",
		},
	} {
		l, changed := newLog(), c.kernel()
		c.change(changed, c.link)
		after := changed.State()
		NewRecorder(l, nil).Link(after, c.kernel().State().LinkByName(c.link), after.LinkByName(c.link))
		if got := fmt.Sprint(sentences(l, Query{})); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestOnlyMACsOnPortsBecomeEvents(t *testing.T) {
	kernel := kerneltest.PE()
	kernel.Port("other", "br10")
	on := func(port string) netlinkfib.FDBEntry {
		return netlinkfib.FDBEntry{MAC: macOf(1), Bridge: kernel.Index("br10"), Port: kernel.Index(port)}
	}
	l := newLog()
	entries := []netlinkfib.FDBEntry{{}, on("vx10"), on("port"), on("port"), on("other"), on("vx10"), {}}
	for i := range entries[1:] {
		NewRecorder(l, nil).FDB(kernel.State(), entries[i], entries[i+1])
	}
	const mac = "02:00:00:00:00:01 in VNI 10"
	wantSentences(t, l, Query{},
		mac+" was learned on port port", mac+" moved from port port to other", mac+" was forgotten on port other")
}
