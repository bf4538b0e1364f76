package fabric_test

import (
	"context"
	"fmt"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// agentSeconds is the processor time that the agents of some PEs have used.
func agentSeconds(b *testing.B, pes ...*testbed.PE) (seconds float64) {
	for _, pe := range pes {
		seconds += cpuSeconds(b, pe.Agent)
	}
	return seconds
}

// BenchmarkCheck times the command on a PE that shares 200 VNIs with each of 50
// others, whose responders have the default limits. Any failed cell fails it.
func BenchmarkCheck(b *testing.B) {
	const others, evis = 50, 200
	bed := testbed.New(b, testbed.Options{PEs: 1 + others})
	vnis, checker := vniRange(evis), bed.PEs[0]
	bgp := bed.StartSpeaker(b)
	for _, pe := range bed.PEs {
		// Without IPv6 on them, ten thousand bridges stay quiet and out of the kernel's one neighbour table.
		labtest.Must(b, pe.Sysctl("net.ipv6.conf.default.disable_ipv6=1"))
		for _, vni := range vnis {
			labtest.Must(b, pe.AddVNI(vni, ""))
			if pe != checker {
				labtest.Must(b, checker.InstallFlood(vni, pe.VTEP))
			}
		}
		bgp.Announce(floodRoutes(pe.PE, vnis)...)
	}
	bed.StartAgents(b)
	awaitCheck(b, checker, "check", others*evis, nil)
	lost, before := 0, agentSeconds(b, bed.PEs...)
	for b.Loop() {
		var report health.Report
		_, err := checker.TryJSON(&report, "check")
		labtest.Must(b, err)
		if !report.OK || len(report.Cells) != others*evis {
			b.Fatalf("%d cells, with the causes %+v", len(report.Cells), report.Causes)
		}
		for _, cell := range report.Cells {
			lost += cell.Sent - cell.Received
		}
	}
	b.ReportMetric(float64(lost)/float64(b.N), "retries/op")
	b.ReportMetric((agentSeconds(b, bed.PEs...)-before)/float64(b.N), "agents-cpu-s/op")
}

// BenchmarkAudit times the command on a PE that has installed 200,000 remote
// MACs, while another PE pings it every millisecond.
func BenchmarkAudit(b *testing.B) {
	const routes = 200_000
	bed, bgp := floodedBed(b, 2, 10)
	audited, other := bed.PEs[0], bed.PEs[1]
	for i := range routes {
		bgp.Announce(speaker.MACIP(other.PE, 10, loadMAC(i), netip.Addr{}))
	}
	for _, entry := range []string{"self dynamic dst " + other.VTEP.String(), "master"} {
		loadBatch(b, audited, "bridge", routes, func(i int) string { return fmt.Sprint("fdb add ", loadMAC(i), " dev vx10 extern_learn ", entry) })
	}
	labtest.Must(b, audited.StartAgent(b.Context(), audited.SideSession()))
	labtest.Must(b, other.StartAgent(b.Context()))
	if audit := awaitAudit(b, audited); audit.Routes < routes {
		b.Fatalf("only %d routes were compared", audit.Routes)
	}
	slowest, before := 0.0, agentSeconds(b, audited)
	during(func(ctx context.Context) {
		for ctx.Err() == nil {
			result, err := other.Try(testbed.Verdict{OK: true}, "evi 10 --pe 192.0.2.1 -c 200 -i 1ms")
			if err != nil {
				b.Error(err)
				return
			}
			for _, reply := range result.Replies {
				slowest = max(slowest, reply.RTTSeconds+reply.HeldSeconds)
			}
		}
	}, func() {
		for b.Loop() {
			if outcome, err := audited.CLI("audit"); err != nil || outcome.Status != 0 {
				b.Error(outcome, err)
			}
		}
	})
	b.ReportMetric(slowest*1000, "slowest-reply-ms")
	b.ReportMetric((agentSeconds(b, audited)-before)/float64(b.N), "agent-cpu-s/op")
}
