package fabric_test

import (
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// BenchmarkFlow times the whole command, there and back, on PEs with few VNIs and with 4,000 more.
func BenchmarkFlow(b *testing.B) {
	for _, vnis := range []int{0, 4000} {
		b.Run(fmt.Sprint(vnis, "MoreVNIs"), func(b *testing.B) {
			bed := newFlowBed(b, false)
			for _, pe := range bed.PEs[:2] {
				labtest.Must(b, pe.Sysctl("net.ipv6.conf.default.disable_ipv6=1"))
				for _, vni := range vniRange(vnis) {
					labtest.Must(b, pe.AddVNI(vni, ""))
				}
			}
			bed.pe1.AwaitFlow(b, traced, routedFlow)
			for b.Loop() {
				bed.pe1.ExpectFlow(b, traced, routedFlow)
			}
		})
	}
}
