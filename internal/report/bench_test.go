package report

import (
	"context"
	"fmt"
	"net/netip"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func processCPU(b *testing.B) time.Duration {
	var usage syscall.Rusage
	labtest.Must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkAdd makes reports one after the other, each on disk before the next.
func BenchmarkAdd(b *testing.B) {
	for _, count := range []int{200, 2000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			before := processCPU(b)
			for b.Loop() {
				s := serviceOf(configuration(filepath.Join(b.TempDir(), "reports.json")), bgpview.New(bgpview.Options{}))
				for n := range count {
					_, err := s.Add(Request{Prefix: fmt.Sprintf("2001:db8::%x", n)})
					labtest.Must(b, err)
				}
				s.refresh()
			}
			b.ReportMetric((processCPU(b)-before).Seconds()*1000/float64(b.N), "CPU-ms")
		})
	}
}

// BenchmarkTrigger watches 200,000 local hosts on 50 ports while the kernel's tables change ten times a second.
func BenchmarkTrigger(b *testing.B) {
	const hosts, ports, changesPerSecond, seconds = 200_000, 50, 10, 24
	k := kerneltest.PE()
	for n := range ports {
		k.Port(fmt.Sprint("port", n), "br10")
	}
	for n := range hosts {
		mac := evpn.MAC{2, 1, 0, byte(n >> 16), byte(n >> 8), byte(n)}
		k.FDB(mac.String(), fmt.Sprint("port", n%ports), 0)
		k.Neighbor("br10", netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 13: mac[3], mac[4], mac[5]}).String(), mac.String())
	}
	settings := configuration(filepath.Join(b.TempDir(), "reports.json"))
	settings.LinkDown.Enabled = true
	s := New(settings, directory.NewSource(k.State(), bgpview.New(bgpview.Options{})), nil, quiet)
	heap, cpu := liveHeap(), processCPU(b)

	ctx, stop := context.WithCancel(b.Context())
	changes := make(chan struct{}, 1)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer stop()
	watcher.Go(func() { s.watchLinks(ctx, changes) })
	start := time.Now()
	for range seconds * changesPerSecond {
		time.Sleep(time.Second / changesPerSecond)
		select {
		case changes <- struct{}{}:
		default:
		}
	}
	b.ReportMetric(100*(processCPU(b)-cpu).Seconds()/time.Since(start).Seconds(), "%-of-a-core")
	b.ReportMetric((liveHeap()-heap)/hosts, "heap-B/host")
}
