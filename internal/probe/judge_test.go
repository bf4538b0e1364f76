package probe

import (
	"fmt"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// A scene is the evidence for a ping of the far host, over two uplinks.
type scene struct {
	*evidence
	plan *plan
}

func replyWith(code echo.ReturnCode, causes ...finding.Code) *answer {
	a := &answer{}
	a.From = netip.AddrPortFrom(addr(other), echo.Port)
	a.message.Type = echo.Reply
	a.message.ReturnCode = code
	a.message.DiagnosisRoom = echo.DefaultDiagnosisRoom
	a.message.Diagnosis.Planes = echo.PlaneControl | echo.PlaneData
	a.message.ReturnPath = echo.ReturnPath{Present: true, Copy: echo.CopySent, VNI: 10, Port: 4789, TTL: 1, Address: addr(other)}
	for _, cause := range causes {
		found := echo.Finding{Code: []byte(cause), Message: []byte("it says " + cause)}
		a.message.Diagnosis.Findings = append(a.message.Diagnosis.Findings, found)
	}
	return a
}

func answeredBy(a *answer) *request { return &request{outcome: outcome{fate: answered, reply: a}} }

func lostBy(o outcome) *request {
	o.fate = lost
	return &request{outcome: o, sentSize: 1500}
}

func icmpFrom(router string, fault transport.Fault) outcome {
	from := netip.AddrPortFrom(addr(router), 0)
	return outcome{icmp: &answer{Datagram: transport.Datagram{Fault: fault, From: from, MTU: 1400}}}
}

// replied adds a reply whose copy gets as far as seen.
func (s scene) replied(a *answer, seen transport.Copy) {
	req := answeredBy(a)
	s.add(req)
	s.wayBack = wayBack{watched: true, sent: req, came: seen.Decapsulated, dropped: seen}
}

func (s scene) healthy() { s.replied(replyWith(echo.CodeEgress), transport.Copy{Decapsulated: true}) }

func (s scene) fails(causes ...finding.Code) {
	s.add(answeredBy(replyWith(echo.CodeNoMapping, causes...)))
}

func (s scene) silent(followUp *request) {
	s.add(lostBy(outcome{}))
	s.followUp = followUp
}

func findingsOf(where finding.Where, codes ...finding.Code) (found []finding.Finding) {
	for _, code := range codes {
		found = append(found, finding.Finding{Code: code, Where: where})
	}
	return found
}

func (s scene) kernelHas(codes ...finding.Code) {
	s.ownKernel.faults = findingsOf(finding.Local, codes...)
}

func (s scene) bgpSays(codes ...finding.Code) {
	s.explanation.Findings = findingsOf(finding.BGP, codes...)
}

// covered adds 16 flows, by the uplinks in turn. They work unless change says otherwise.
func (s scene) covered(change func(n int, flow *flowResult)) {
	s.healthy()
	s.delivered[0].hop = &s.plan.uplinks[0]
	for n := range 16 {
		flow := flowResult{last: answeredBy(replyWith(echo.CodeEgress)), copied: true}
		change(n, &flow)
		flow.last.hop = &s.plan.uplinks[n%2]
		s.flows = append(s.flows, flow)
	}
}

// summary gives the verdict and its codes, those that follow from the first in brackets.
func summary(v Verdict) string {
	words := []string{"failed"}
	switch {
	case v.Degraded:
		words[0] = "degraded"
	case v.Unverified:
		words[0] = "unverified"
	case v.OK:
		words[0] = "ok"
	}
	for _, f := range v.Findings {
		if f.Follows {
			f.Code = "(" + f.Code + ")"
		}
		words = append(words, string(f.Code))
	}
	return strings.Join(words, " ")
}

type judgeCase struct {
	name  string
	build func(scene)
	// words must be in the first finding or, for a success, in what was not checked.
	want, words string
}

func newScene(t *testing.T) scene {
	t.Helper()
	w := newWorld(t)
	w.secondUplink()
	plans, err := w.resolve(farHost)
	labtest.Must(t, err)
	return scene{new(evidence), plans[0]}
}

func expectVerdicts(t *testing.T, cases []judgeCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(t)
			c.build(s)
			v := judge(s.plan, s.evidence)
			said := fmt.Sprint(v.NotChecked)
			if !v.OK {
				said = v.Findings[0].Message
			}
			if got := summary(v); got != c.want || !strings.Contains(said, c.words) {
				t.Errorf("got %q: %s; want %q with %q", got, said, c.want, c.words)
			}
		})
	}
}

func TestTheCauseComesFirst(t *testing.T) {
	expectVerdicts(t, []judgeCase{
		{"healthy", scene.healthy, "ok", "firewall rules and queues on tenants' traffic (lsp-ping flow)"},
		{"a reply does not excuse this kernel", func(s scene) {
			s.healthy()
			s.kernelHas(finding.StaleFDB)
		}, "failed stale-fdb", ""},
		{"a port, before the route that went with it", func(s scene) {
			s.fails(finding.NotInRIB, finding.PortDown, finding.NotInFIB)
			s.bgpSays(finding.RecentlyWithdrawn)
		}, "failed port-down (not-in-fib) (not-in-rib) (recently-withdrawn)", ""},
		{"a setting here, before an entry there", func(s scene) {
			s.fails(finding.NoFloodEntry)
			s.kernelHas(finding.EVIDown)
		}, "failed evi-down (no-flood-entry)", ""},
		{"two faults are both causes", func(s scene) {
			s.fails(finding.PortDown)
			s.kernelHas(finding.NoFloodEntry)
		}, "failed port-down no-flood-entry", ""},
		{"route targets, before the entries that they keep out", func(s scene) {
			s.healthy()
			s.kernelHas(finding.NoFloodEntry)
			s.bgpSays(finding.RouteTargetMismatch)
		}, "failed route-target-mismatch (no-flood-entry)", ""},
		{"a rewritten next hop, before what the wrong PE says", func(s scene) {
			s.fails(finding.EVIMissing)
			s.bgpSays(finding.NextHopRewritten)
		}, "failed next-hop-rewritten (evi-missing)", ""},
		{"a report, before the missing route", func(s scene) {
			s.fails(finding.NotInRIB)
			s.bgpSays(finding.ReportedUnreachable)
		}, "failed reported-unreachable (not-in-rib)", ""},
		{"a dead PE, before its missing entries", func(s scene) {
			s.silent(lostBy(outcome{}))
			s.kernelHas(finding.NoFloodEntry)
		}, "failed no-reply (no-flood-entry)", ""},
		{"a UPA, before the silence", func(s scene) {
			s.silent(lostBy(outcome{}))
			s.bgpSays(finding.UPANextHop)
		}, "failed upa-next-hop (no-reply)", ""},
		{"no transport label, before all that it causes", func(s scene) {
			a := replyWith(echo.CodeNoLabelEntry)
			a.From = netip.AddrPortFrom(addr(spine), echo.Port)
			s.add(answeredBy(a))
			s.kernelHas(finding.NotInFIB)
			s.plan.doubts = here(finding.ProbeNoTransportLabel(addr(other), addr(spine)))
		}, "failed not-in-fib (unknown-label) (not-in-fib)", "no transport label to 192.0.2.2"},
		{"but not if the egress has answered", func(s scene) {
			s.fails(finding.Blackhole)
			s.plan.doubts = here(finding.ProbeNoTransportLabel(addr(other), addr(spine)))
		}, "failed blackhole", ""},
		{"a peer's text is no code", func(s scene) { s.fails("Bad\ncode") }, "failed remote-failure", ""},
	})
}

func TestSilenceIsExplained(t *testing.T) {
	lose := func(o outcome) func(scene) { return func(s scene) { s.add(lostBy(o)) } }
	expectVerdicts(t, []judgeCase{
		{"stopped", func(scene) {}, "failed no-reply", "stopped"},
		{"only plain UDP arrives", func(s scene) { s.silent(answeredBy(replyWith(echo.CodeEgress))) },
			"failed path-broken", "answers over plain UDP"},
		{"the PE saw the request", func(s scene) { s.silent(answeredBy(replyWith(echo.CodeEgress, finding.TunnelDropped))) },
			"failed tunnel-dropped", ""},
		{"no agent", func(s scene) {
			s.silent(lostBy(icmpFrom(other, transport.PortUnreachable)))
			s.followUp.direct = true
		},
			"failed no-responder", "fabric.agentless"},
		{"no tunnel", lose(icmpFrom(other, transport.PortUnreachable)), "failed tunnel-dropped", "UDP port 4789"},
		{"a router's MTU", lose(icmpFrom(spine, transport.TooBig)), "failed mtu-too-small", "its MTU is 1400"},
		{"a firewall here", lose(outcome{sendError: syscall.EPERM}), "failed tunnel-dropped", "on this host"},
		{"a blackhole here", lose(outcome{sendError: syscall.EINVAL}), "failed no-underlay-route", ""},
		{"this host's own link", func(s scene) { s.add(lostBy(outcome{sendError: &mtuError{s.plan.uplinks[1].link, 9050}})) },
			"failed mtu-too-small", "needs an MTU of 9050, but uplink2 has 9000"},
		{"late replies", func(s scene) {
			s.silent(nil)
			s.late = 1
		}, "failed no-reply", "raise it with -W"},
	})
}

func TestAResponderLimitIsNeverLoss(t *testing.T) {
	expectVerdicts(t, []judgeCase{
		{"some turned away", func(s scene) {
			s.healthy()
			s.overLimit = 3
		}, "ok", "rate limit turned some requests away"},
		{"all turned away", func(s scene) { s.overLimit = 5 }, "unverified", "the target (the PE's rate limit"},
		{"dropped in silence", func(s scene) {
			s.healthy()
			s.silent(nil)
			s.responderDrops = true
		}, "ok", "rate limit"},
		{"the follow-up is turned away", func(s scene) { s.silent(&request{outcome: outcome{fate: overLimit}}) },
			"unverified", "rate limit"},
		{"an ICMP error still counts", func(s scene) {
			s.add(lostBy(icmpFrom(spine, transport.TooBig)))
			s.responderDrops = true
		}, "failed mtu-too-small", ""},
	})
}

func TestTheWayBackIsJudged(t *testing.T) {
	copied := func(seen transport.Copy) func(scene) {
		return func(s scene) { s.replied(replyWith(echo.CodeEgress), seen) }
	}
	expectVerdicts(t, []judgeCase{
		{"nothing comes", copied(transport.Copy{}), "failed path-broken", "return direction"},
		{"with its TTL", copied(transport.Copy{}), "failed path-broken", "with a TTL of 1"},
		{"it is dropped here", copied(transport.Copy{OnUnderlay: true}), "failed tunnel-dropped", "does not come out of vx10"},
		{"the PE cannot send it", func(s scene) {
			s.healthy()
			s.wayBack = wayBack{refused: answeredBy(replyWith(echo.CodeEgress, finding.TunnelDropped))}
		}, "failed tunnel-dropped", "it says"},
		{"only small copies come", func(s scene) {
			copied(transport.Copy{})(s)
			s.wayBack.smallWorks = true
		}, "failed mtu-too-small", "return direction"},
		{"the padding comes in fragments", func(s scene) {
			s.healthy()
			s.plan.question.CopyPad = true
			s.verdict.FragmentSize = 996
		}, "failed mtu-too-small", "at most 996"},
		{"a released agent", func(s scene) {
			s.healthy()
			s.verdict.message.ReturnPath = echo.ReturnPath{}
			s.wayBack = wayBack{watched: true}
		}, "ok", "the way back (the PE's agent is too old"},
	})
}

func TestLostFlowsArePlaced(t *testing.T) {
	losing := func(isLost func(n int) bool, lastRouter netip.Addr) func(scene) {
		return func(s scene) {
			s.covered(func(n int, flow *flowResult) {
				if isLost(n) {
					*flow = flowResult{last: lostBy(outcome{}), lastRouter: lastRouter}
				}
			})
		}
	}
	missing := func(flows int) func(scene) {
		return func(s scene) {
			s.covered(func(n int, flow *flowResult) {
				if n < flows {
					flow.missed = []*request{lostBy(outcome{})}
				}
			})
		}
	}
	expectVerdicts(t, []judgeCase{
		{"none", missing(0), "ok", ""},
		{"one unlucky request", missing(1), "ok", ""},
		{"many, of flows that work", missing(5), "degraded packet-loss", "5 of 22 requests"},
		{"an uplink", losing(func(n int) bool { return n%2 == 1 || n == 0 }, netip.Addr{}),
			"degraded packet-loss", "leaves by uplink2 (next hop 198.51.100.6) is lost; flows by uplink get"},
		{"a branch behind both", losing(func(n int) bool { return n < 4 }, netip.Addr{}), "degraded packet-loss", "4 of 16 flows"},
		{"a traced hop", losing(func(n int) bool { return n < 4 }, addr("198.51.100.10")),
			"degraded packet-loss", "the lost ones reach is 198.51.100.10"},
		{"the way back", func(s scene) { s.covered(func(n int, flow *flowResult) { flow.copyMissing = n < 8 }) },
			"degraded packet-loss", "8 of 16 flows reach 192.0.2.2 but are lost in the return direction"},
		{"nothing delivers past a fault of this kernel", func(s scene) {
			missing(5)(s)
			s.kernelHas(finding.StaleFDB)
		}, "failed stale-fdb packet-loss", ""},
	})
}

func TestAnAgentlessPEIsJudgedWithoutIt(t *testing.T) {
	echoed := func(echoes agentlessEchoes, kernel ...finding.Code) func(scene) {
		return func(s scene) {
			s.plan.agentless = &agentlessPE{address: addr("203.0.113.2"), svi: s.plan.tunnel.SVI}
			s.echoes = echoes
			s.kernelHas(kernel...)
		}
	}
	expectVerdicts(t, []judgeCase{
		{"it answers", echoed(agentlessEchoes{underlay: echoAnswered}), "unverified", "runs no agent"},
		{"this kernel is wrong", echoed(agentlessEchoes{tunnel: echoAnswered}, finding.StaleFDB), "failed stale-fdb", ""},
		{"it is gone", echoed(agentlessEchoes{echoLost, echoLost}), "failed no-reply", "ICMP echo"},
		{"its tunnel is", echoed(agentlessEchoes{echoAnswered, echoLost}), "failed path-broken", "203.0.113.2"},
	})
}

func TestAnAcknowledgedFindingIsListedAndFailsNothing(t *testing.T) {
	known := finding.Acknowledgements{{Code: finding.PortDown, PE: addr(other), VNI: 10, Reason: "being replaced"}}
	for want, kernel := range map[string][]finding.Code{
		"ok port-down (not-in-rib)":               nil,
		"failed port-down (not-in-rib) stale-fdb": {finding.StaleFDB},
	} {
		s := newScene(t)
		s.fails(finding.PortDown, finding.NotInRIB)
		s.kernelHas(kernel...)
		v := judge(s.plan, s.evidence)
		v.acknowledge(known, s.plan)
		if got := summary(v); got != want || v.Findings[0].Acknowledged != "being replaced" {
			t.Errorf("got %q, %+v; want %q", got, v.Findings[0], want)
		}
	}
}

func TestOneDeadLegIsDegraded(t *testing.T) {
	dead := Verdict{Findings: findingsOf(finding.Remote, finding.PortDown)}
	remarked := Verdict{OK: true, Findings: findingsOf(finding.BGP, finding.UPANextHop)}
	first := netip.MustParseAddr("192.0.2.2")
	pes := []netip.Addr{first, first.Next(), first.Next().Next()}
	for want, verdicts := range map[string][]Verdict{
		"ok":                              {{OK: true}, {OK: true, Unverified: true}},
		"degraded port-down upa-next-hop": {remarked, dead},
		"failed port-down":                {dead, dead, {OK: true, Unverified: true}},
	} {
		if got := summary(sumVerdicts(verdicts, pes)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := summary(sumVerdicts([]Verdict{{OK: true}, dead}, []netip.Addr{pes[0], pes[0]})); got != "failed port-down" {
		t.Errorf("one of a PE's two EVIs is dead: got %q", got)
	}
}
