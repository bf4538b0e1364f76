package fabric_test

import (
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// largeFleet is PEs that all share the VNIs, and a host on the second.
func largeFleet(b testing.TB, pes int, vnis []uint32) *testbed.Bed {
	bed := testbed.New(b, testbed.Options{PEs: pes})
	host := bed.PEs[1]
	labtest.Must(b, host.AddVNI(10, ""))
	bgp := bed.StartSpeaker(b)
	bgp.Announce(speaker.Host(host.Host(b, 10, 60))...)
	for _, pe := range bed.PEs {
		// Without IPv6 on them, the bridges stay quiet and out of the kernel's one neighbour table.
		labtest.Must(b, pe.Sysctl("net.ipv6.conf.default.disable_ipv6=1"))
		for _, vni := range vnis {
			labtest.Must(b, pe.AddVNI(vni, ""))
		}
	}
	for _, pe := range bed.PEs {
		labtest.Must(b, bgp.Publish(floodRoutes(pe.PE, vnis)...))
	}
	startFleet(b, bed)
	return bed
}

// BenchmarkFleet times check --from all and locate among real agents with the default limits, which
// all share this machine's cores. A failed cell fails it, and requests that were sent again are counted.
func BenchmarkFleet(b *testing.B) {
	const evis = 20
	for _, pes := range []int{5, 50} {
		b.Run(fmt.Sprint(pes, "PEs"), func(b *testing.B) {
			bed := largeFleet(b, pes, vniRange(evis))
			b.Run("check", func(b *testing.B) { benchmarkMesh(b, bed, pes*(pes-1)*evis) })
			b.Run("locate", func(b *testing.B) {
				for b.Loop() {
					if outcome := bed.PEs[0].Text(b, "locate 203.0.113.60"); outcome.Status != 0 {
						b.Fatal(outcome)
					}
				}
			})
		})
	}
}

func benchmarkMesh(b *testing.B, bed *testbed.Bed, want int) {
	lost := 0
	before := agentSeconds(b, bed.PEs...)
	for b.Loop() {
		var check fleet.Check
		_, err := bed.PEs[0].TryJSON(&check, "check --from all")
		labtest.Must(b, err)
		cells := 0
		for _, source := range check.Sources {
			cells += len(source.Cells)
			for _, cell := range source.Cells {
				lost += cell.Sent - cell.Received
			}
		}
		if !check.OK || cells != want {
			b.Fatalf("%d of %d cells, with the findings %+v", cells, want, check.Findings)
		}
	}
	b.ReportMetric(float64(lost)/float64(b.N), "retries/op")
	b.ReportMetric((agentSeconds(b, bed.PEs...)-before)/float64(b.N), "agents-cpu-s/op")
}
