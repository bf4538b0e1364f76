package fabric_test

import (
	"context"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// during runs f while background does, which must end with its context.
func during(background func(context.Context), f func()) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	running.Go(func() { background(ctx) })
	f()
}

func TestFloodsCostOtherProbesNothing(t *testing.T) {
	bed, _ := loadBed(t, 1, "responder: {allow: [203.0.113.128/25], rate_limit: {per_source: 500, total: 2000}}")
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	// The flood's sources are the second half of 203.0.113.0/24, which is admitted, and the quarter before it, which is not.
	pe1.Sh(t, "ip route add local 203.0.113.64/26 dev lo; ip route add local 203.0.113.128/25 dev lo")
	labtest.Shell(t, bed.Spine, "ip route add 203.0.113.0/24 $(ip route show 192.0.2.1 | cut -d' ' -f2-5)")
	pe2.Sh(t, "ip route add 203.0.113.0/24 $(ip route get 192.0.2.1 | head -1 | cut -d' ' -f2-5)")
	generator, requests := newLoadGenerator(t, pe1), loadRequests(t, 1, netip.Addr{})
	memory, logged := residentBytes(t, pe2), len(pe2.Agent.Output())

	for _, flood := range []struct {
		name          string
		rate, sources int
	}{{"one source", 5000, 1}, {"many sources", 20000, 190}} {
		t.Run(flood.name, func(t *testing.T) {
			sent, answered := 0, generator.replies.Load()
			during(func(ctx context.Context) {
				for start := time.Now(); ctx.Err() == nil; sent += transport.BatchSize {
					time.Sleep(time.Until(start.Add(time.Duration(sent) * time.Second / time.Duration(flood.rate))))
					generator.sendBatch(requests, sent, func(i int) netip.Addr { return netip.AddrFrom4([4]byte{203, 0, 113, byte(254 - i%flood.sources)}) },
						netip.AddrPortFrom(pe2.VTEP, echo.Port))
				}
			}, func() {
				pe1.Expect(t, testbed.Healthy, "host 203.0.113.12 -c 100 -i 0.01 -W 5")
				pe1.Expect(t, testbed.Healthy, "host 203.0.113.12 -c 100 -i 0.01 -W 5 --via udp")
			})
			if answered = generator.replies.Load() - answered; answered == 0 || answered > int64(sent)/2 {
				t.Errorf("%d of the flood's %d requests were answered", answered, sent)
			}
		})
	}
	log := pe2.Agent.Output()[logged:]
	if strings.Count(log, "\n") > 20 || strings.Contains(strings.ToLower(log), "bgp") || !strings.Contains(log, "responder.allow") || !strings.Contains(log, "responder.rate_limit") {
		t.Errorf("want a few lines that name the keys, and nothing of BGP:\n%s", log)
	}
	if growth := residentBytes(t, pe2) - memory; growth > 8<<20 {
		t.Errorf("the agent grew by %d bytes", growth)
	}
}

func TestRepliesFlowWhileATableComesAndGoes(t *testing.T) {
	bed, bgp := loadBed(t, 0, "{}")
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	routes, rounds := loadRoutes(pe2, 0, 50_000), 0
	during(func(ctx context.Context) {
		for ; ctx.Err() == nil; rounds++ {
			bgp.Announce(routes...)
			bgp.Withdraw(routes...)
		}
	}, func() { pe1.Expect(t, testbed.Healthy, "host 203.0.113.12 -c 300 -i 0.01 -W 5") })
	if rounds == 0 {
		t.Error("the table was never loaded")
	}
}

func TestPastTheRouteLimitAbsenceProvesNothing(t *testing.T) {
	bed, bgp := loadBed(t, 100, "bgp: {route_limit: 50}")
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	bgp.Announce(loadRoutes(pe2, 0, 100)...)
	last := "mac " + loadMAC(99).String()
	pe1.Await(t, testbed.Remote(4, finding.BGPIncomplete), last+" --pe 192.0.2.2")
	pe1.Await(t, testbed.Verdict{Finding: finding.BGPIncomplete}, last)
	pe1.Expect(t, testbed.Healthy, "host 203.0.113.12")
}
