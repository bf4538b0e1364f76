package render

import (
	"encoding/json"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func printed(write func(*Printer)) string {
	var out strings.Builder
	write(NewPrinter(&out))
	return out.String()
}

func expectText(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(strings.TrimPrefix(want, "\n"), got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func router(n byte) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, n}) }

func replyEvent(seq int, code uint8) probe.Event {
	return probe.Event{Paths: 1, Reply: &probe.Reply{
		Seq: seq, From: router(2), ReturnCode: code, Meaning: "meaning", OK: code == 3, RTTSeconds: 0.00025, Size: 120,
	}}
}

func lossEvent(seq int) probe.Event {
	return probe.Event{Paths: 1, Loss: &probe.Loss{Seq: seq, Size: 120}}
}

func TestPingNamesTheCauseAndTheNextStep(t *testing.T) {
	expectText(t, printed(func(p *Printer) {
		v := p.Ping("host 203.0.113.12", LinePerReply)
		v.Event(probe.Event{Paths: 1, Start: &probe.Path{PE: router(2), Via: probe.VXLAN, VNI: new(evpn.VNI(10)), FEC: "the FEC"}})
		v.Event(replyEvent(1, 4))
		v.Event(lossEvent(2))
		v.Summary(probe.Result{
			Sent: 3, Received: 1, RTT: &probe.RTT{MinSeconds: 0.001, AvgSeconds: 0.002, MaxSeconds: 0.003},
			Verdict: probe.Verdict{
				Findings: []explain.Finding{
					{Code: "port-down", Where: explain.Remote, Node: router(2), Message: "eth1 is down", Next: "ip link show eth1"},
					{Code: "not-in-rib", Where: explain.BGP, Message: "the route has gone", Next: "lsp-ping show routes", Follows: true},
				},
				Notes: []string{"only the kernel was checked"},
			},
		})
	}), `
PING host 203.0.113.12: PE 192.0.2.2, via vxlan, VNI 10
  asking for the FEC
reply from 192.0.2.2: seq=1 size=120 time=0.250 ms code=4 (meaning)
no reply: seq=2 size=120

--- host 203.0.113.12 ---
3 sent, 1 received, 66.7% loss, round trip min/avg/max 1.000/2.000/3.000 ms
FAILED
  port-down (on 192.0.2.2): eth1 is down
    next, on 192.0.2.2: ip link show eth1
    hence not-in-rib (in BGP): the route has gone
  note: only the kernel was checked
`)
}

func TestSeveralPathsAreToldApart(t *testing.T) {
	paths := []probe.Path{{PE: router(2), Via: probe.UDP}, {PE: router(3), Via: probe.UDP}}
	expectText(t, printed(func(p *Printer) {
		v := p.Ping("evi 10", MarkPerReply)
		for i, e := range []probe.Event{{Start: &paths[0]}, {Start: &paths[1]}, replyEvent(1, 3), lossEvent(1)} {
			e.Index, e.Paths = i%2, 2
			v.Event(e)
		}
		healthy := probe.Verdict{
			OK: true, Checked: []probe.Plane{probe.ControlPlane, probe.DataPlane}, NotChecked: []string{"the path", "queues"},
		}
		v.Summary(probe.Result{Verdict: probe.Verdict{Degraded: true}, Results: []probe.Result{
			{Verdict: healthy, Path: paths[0], Sent: 1, Received: 1}, {Path: paths[1], Sent: 1},
		}})
	}), `
PING evi 10 fits 2 PEs or EVIs
[1] PE 192.0.2.2, via udp
[2] PE 192.0.2.3, via udp
[1] !
[2] .

--- [1] PE 192.0.2.2, via udp ---
1 sent, 1 received, 0% loss
OK: the PE checked its control plane and its data plane
  not checked: the path; queues

--- [2] PE 192.0.2.3, via udp ---
1 sent, 0 received, 100% loss
FAILED

DEGRADED: evi 10 is healthy on 1 of 2 paths
`)
}

func TestMarksStandInTheOrderOfTheRequests(t *testing.T) {
	late := replyEvent(4, 3)
	late.Reply.Late = true
	expectText(t, printed(func(p *Printer) {
		v := p.Ping("", MarkPerReply)
		for _, e := range []probe.Event{replyEvent(1, 3), replyEvent(3, 3), replyEvent(2, 3), replyEvent(5, 3), replyEvent(6, 11), lossEvent(4), late} {
			v.Event(e)
		}
	}), "!!!.!N")
}

func TestLossIsNotRoundedAway(t *testing.T) {
	expectText(t, loss(100_000, 99_999)+" "+loss(100_000, 1), "0.01% 99.9%")
}

func TestMultipathIsATree(t *testing.T) {
	hop := func(id, parent, ttl int, code uint8) probe.Hop {
		return probe.Hop{ID: id, Parent: parent, TTL: ttl, Address: router(byte(id)), ReturnCode: code, Meaning: "m", Silent: code == 0}
	}
	hops := []probe.Hop{hop(1, 0, 1, 8), hop(2, 1, 2, 8), hop(3, 1, 2, 0), hop(4, 2, 3, 3)}
	hops[0].Labels, hops[0].MTU = []evpn.Label{16, 17}, 1500
	expectText(t, printed(func(p *Printer) { p.Trace("ldp 192.0.2.4", true).Summary(probe.Trace{Hops: hops}) }), `
 0  this PE
 1  └─ 192.0.2.1  0.000 ms  code=8 (m)  [labels 16/17, MTU 1500]
 2     ├─ 192.0.2.2  0.000 ms  code=8 (m)
 3     │  └─ 192.0.2.4  0.000 ms  code=3 (m)
 2     └─ * no reply from 192.0.2.3

--- ldp 192.0.2.4 ---
FAILED
`)
}

func TestTableLeavesOutEmptyColumns(t *testing.T) {
	expectText(t, printed(func(p *Printer) {
		p.Table([]string{"A", "UNUSED", "B"}, [][]Text{Cells("grün", "", ""), Cells("", "", "100%")})
	}), "A     B\ngrün  -\n-     100%\n")
}

func TestColourIsThePrintersAlone(t *testing.T) {
	var out strings.Builder
	(&Printer{w: &out, colour: true}).Printf("%-5s|%v\n", Bad.Of("a\x1b["), errors.New("b\r\nc\u202e\x9b"))
	expectText(t, out.String(), "\x1b[31ma\ufffd[  \x1b[0m|b  c\ufffd\ufffd\n")
}

func FuzzTextStaysText(f *testing.F) {
	f.Add("\x1b]0;title\a\u009b2J\u202e\r\nOK\x7f\xff\U000e0001%s")
	f.Fuzz(func(t *testing.T, hostile string) {
		result := probe.Result{Path: probe.Path{Interface: hostile, FEC: hostile}}
		result.Verdict = probe.Verdict{
			Matches:  []probe.Match{{FEC: hostile, Device: hostile}},
			Findings: []explain.Finding{{Message: hostile, Next: hostile + "."}}, Reports: []explain.Report{{Reason: hostile}}, Notes: []string{hostile},
		}
		text := printed(func(p *Printer) { p.Ping(hostile, LinePerReply).Summary(result) })
		encoded := printed(func(p *Printer) { p.JSON(result) })
		if lines := strings.Count(text, "\n"); lines != 8 {
			t.Errorf("%d lines: %q", lines, text)
		}
		if all := text + encoded; !utf8.ValidString(all) || strings.ContainsFunc(all, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
			t.Errorf("not all is visible text: %q", all)
		}
		var decoded probe.Result
		if err := json.Unmarshal([]byte(encoded), &decoded); err != nil || utf8.ValidString(hostile) && decoded.Notes[0] != hostile {
			t.Errorf("the JSON lost something: %v, %s", err, encoded)
		}
	})
}
