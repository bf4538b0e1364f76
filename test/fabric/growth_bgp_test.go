package fabric_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// BenchmarkMulticastMemory reads the RSS of an agent with the flood routes of
// 21 PEs, itself among them, in 4,000 VNIs. No two routes share their attributes.
func BenchmarkMulticastMemory(b *testing.B) {
	const pes, vnis = 21, 4000
	bed, bgp := loadBed(b, 0, "{}")
	pe2 := bed.PEs[1]
	labtest.Must(b, bed.PEs[0].Agent.Stop())
	idle := residentBytes(b, pe2)
	for i := range byte(pes) {
		address := netip.AddrFrom4([4]byte{192, 0, 2, 100 + i})
		pe := &lab.PE{RouterID: address, VTEP: address}
		if i == 0 {
			pe = pe2.PE
		}
		for vni := range uint32(vnis) {
			bgp.Announce(speaker.Flood(pe, 1000+vni))
		}
	}
	bgp.Announce(speaker.MACIP(pe2.PE, 10, loadMAC(0), netip.Addr{}))
	pe2.Await(b, testbed.Healthy, "mac "+loadMAC(0).String()+" --scope control")
	time.Sleep(5 * time.Second) // for the health checker to survey them
	b.ReportMetric(float64(residentBytes(b, pe2)-idle)/(pes*vnis), "B-RSS/route")
}
