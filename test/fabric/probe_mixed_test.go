package fabric_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func expectSaid(t *testing.T, sentences []string, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(sentences, "\n"), words) {
		t.Errorf("none of %q says %q", sentences, words)
	}
}

func TestAnAgentlessPEIsJudgedWithoutItsWord(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "nft", "bridge")
	b := newBridgedLinks(t, testbed.Options{PEs: 2})
	b.pe2.Sh(t, "ip link set br10 address "+b.pe2.RouterMAC(10).String())
	routing := b.StartSpeaker(t)
	routes := slices.Concat(speaker.Host(b.near), speaker.Host(b.far))
	labtest.Must(t, routing.Publish(append(routes, speaker.Flood(b.pe1.PE, 10), speaker.Flood(b.pe2.PE, 10))...))
	labtest.Must(t, b.pe1.StartAgent(t.Context(), b.pe1.SideSession(), "fabric: {agentless: [192.0.2.2]}"))
	const ping = "host 203.0.113.12 -W 200ms"
	awaitNote := func(words string) {
		t.Helper()
		labtest.Eventually(t, func() error {
			result, err := b.pe1.Try(testbed.Verdict{OK: true}, ping)
			if err == nil && (!result.Unverified || !strings.Contains(fmt.Sprint(result.Notes), words)) {
				err = fmt.Errorf("want a result that is not checked, with the note %q: %+v", words, result.Verdict)
			}
			return err
		})
	}
	awaitNote("answers an ICMP echo in the underlay")

	labtest.Must(t, routing.Publish(speaker.Gateway(b.pe2.PE, 10, b.far.Gateway4)))
	awaitNote("203.0.113.2 answers an ICMP echo through VNI 10")

	b.pe2.Sh(t, dropUDP("input", 4789))
	testbed.CannotReach(t, b.near, b.far.IPv4)
	b.pe1.Await(t, testbed.Local(finding.PathBroken), ping)
	labtest.Shell(t, b.Spine, "ip route replace blackhole 192.0.2.2")
	b.pe1.Await(t, testbed.Local(finding.NoReply), ping)
}

func TestProbesOnThreePEs(t *testing.T) {
	t.Parallel()
	b := newSpokenBed(t, testbed.Options{PEs: 3})
	pe3 := b.PEs[2]
	t.Run("a repeated --pe asks all that are named", func(t *testing.T) {
		result := b.pe1.Await(t, testbed.Healthy, "evi 10 --pe 192.0.2.2 --pe 192.0.2.3")
		if len(result.Results) != 2 || result.Results[1].PE != pe3.VTEP {
			t.Errorf("%+v", result)
		}
	})
	t.Run("lo has another name", func(t *testing.T) {
		pe3.Sh(t, "ip link set lo down; ip link set lo name loop0 up")
		pe3.Await(t, testbed.Healthy, "evi 10 --pe 192.0.2.1")
		pe3.Await(t, testbed.Healthy, "evi 10 --pe 192.0.2.1 --via udp --no-agent")
	})
	t.Run("a plain request is small, and answered", func(t *testing.T) {
		result := b.pe1.Await(t, testbed.Healthy, "host 203.0.113.12 --plain")
		if reply := result.Replies[0]; reply.Size >= 120 {
			t.Errorf("the request has %d octets", reply.Size)
		}
		expectSaid(t, result.NotChecked, "the way back")
	})
	t.Run("a liaison VNI", func(t *testing.T) { liaisonVNI(t, b) })
	t.Run("an acknowledged finding", func(t *testing.T) {
		known := "fabric: {acknowledged: [{code: port-down, device: port12, reason: being replaced}]}"
		labtest.Must(t, b.pe1.StartAgent(t.Context(), b.pe1.SideSession(), known))
		b.pe2.Sh(t, keepFarMAC+"bridge link set dev port12 state 0")
		result := b.pe1.Await(t, testbed.Verdict{OK: true, Finding: finding.PortDown}, "host 203.0.113.12")
		if result.Findings[0].Acknowledged != "being replaced" {
			t.Errorf("%+v", result.Findings)
		}
	})
}

// liaisonVNI has no route, and PE1 does not have it.
func liaisonVNI(t *testing.T, b *bridgedBed) {
	labtest.RequireTool(t, "nft")
	labtest.Must(t, b.pe2.AddVNI(999, ""))
	const liaison = "evi 999 --pe 192.0.2.2 -W 300ms"
	awaitState := func(command, want string) (trace probe.Trace) {
		t.Helper()
		labtest.Eventually(t, func() error {
			trace = probe.Trace{}
			outcome, err := b.pe1.TryJSON(&trace, command)
			if err == nil && !strings.Contains(b.pe1.Text(t, command).Stdout, "the EVI is "+want+"\n") {
				err = fmt.Errorf("want %q: %s", want, outcome)
			}
			return err
		})
		return trace
	}
	awaitState(liaison+" -c 1", "working, reachable")
	if trace := awaitState("trace "+liaison, "working, reachable"); trace.Via != probe.VXLAN || len(trace.Hops) != 2 {
		t.Errorf("want the spine and the PE, in the VNI: %+v", trace)
	}
	b.pe2.Sh(t, dropUDP("input", 4789))
	awaitState(liaison+" -c 1", "working, not reachable")
	b.pe2.Sh(t, removeFirewall+"; ip link set br999 down")
	awaitState("trace "+liaison, "not working, not reachable")
}

func TestAResponderLimitIsNoLoss(t *testing.T) {
	t.Parallel()
	b := newSpokenBed(t, testbed.Options{PEs: 2})
	crowd := func(probes int, command string) (waited float64) {
		t.Helper()
		results := make([]probe.Result, probes)
		var group errgroup.Group
		for i := range results {
			group.Go(func() (err error) {
				results[i], err = b.pe1.Try(testbed.Verdict{OK: true}, command)
				return err
			})
		}
		labtest.Must(t, group.Wait())
		for _, result := range results {
			if result.Received != result.Sent {
				t.Errorf("%d of %d requests count as lost", result.Sent-result.Received, result.Sent)
			}
			waited += result.WaitedSeconds
		}
		return waited
	}
	labtest.Must(t, b.pe1.StartAgent(t.Context(), b.pe1.SideSession(), "fabric: {rate_per_pe: 100}"))
	b.awaitHealth(t)
	if crowd(6, "host 203.0.113.12 -c 40 -i 0.001 -W 10") == 0 {
		t.Error("no probe waited for the pacer")
	}
	labtest.Must(t, b.pe2.StartAgent(t.Context(), b.pe2.SideSession(), "responder: {rate_limit: {per_source: 60}}"))
	b.awaitHealth(t)
	crowd(3, "evi 10 --pe 192.0.2.2 --no-agent -c 40 -i 0.001 -W 1")
}
