package netlinkfib_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var vnis = flag.Int("vnis", 400, "the usual number of VNIs in BenchmarkVNIGrowth")

// userTime is the CPU time of this process outside the kernel, which is nearly all the mirror's.
func userTime(b *testing.B) time.Duration {
	var usage unix.Rusage
	labtest.Must(b, unix.Getrusage(unix.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano())
}

// BenchmarkVNIGrowth creates -vnis VNIs, with a bridge each, under a running mirror,
// and then more up to ten times as many. At each size it flaps a port, and idles.
func BenchmarkVNIGrowth(b *testing.B) {
	const flaps, idling = 200, 3 * time.Second
	for b.Loop() {
		k := newPE(b, netlinkfib.Options{})
		labtest.Must(b, k.Namespace.Sysctl("net.ipv6.conf.default.disable_ipv6=1"))
		var made int
		var creating time.Duration
		for _, size := range []int{*vnis, 10 * *vnis} {
			began := userTime(b)
			fill(b, k, "ip", size-made, func(i int) string {
				return fmt.Sprintf("link add b%d up type bridge\nlink add v%[1]d up master b%[1]d type vxlan id %[1]d dstport 4789", 100+made+i)
			})
			k.CatchUp()
			creating += userTime(b) - began
			made = size
			b.ReportMetric(creating.Seconds()*1e3, fmt.Sprintf("create-%d-cpu-ms", size))

			time.Sleep(2 * time.Second) // for the kernel's late news of carriers
			began = userTime(b)
			time.Sleep(idling)
			b.ReportMetric(100*(userTime(b)-began).Seconds()/idling.Seconds(), fmt.Sprintf("idle-%d-cpu-%%", size))

			began = userTime(b)
			for range flaps {
				labtest.Must(b, k.Namespace.SetDown("ac"))
				k.CatchUp()
				labtest.Must(b, k.Namespace.SetUp("ac"))
				k.CatchUp()
			}
			b.ReportMetric((userTime(b)-began).Seconds()*1e3/flaps, fmt.Sprintf("flap-%d-cpu-ms", size))
		}
		if stats := k.Stats(); stats.Sizes.Tunnels != made+1 {
			b.Fatalf("want %d tunnels, got %+v", made+1, stats)
		}
	}
	b.ReportMetric(0, "ns/op")
}
