package fabric_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// These benchmarks repeat by themselves, turn by turn with their yardstick, and report medians. Run them with -benchtime 1x.

const noLimits = "responder: {rate_limit: {per_source: 0, total: 0}}"

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// ratios divides turn by turn, since the machine's speed drifts.
func ratios(ours, yardstick []float64) (each []float64) {
	for i := range ours {
		each = append(each, ours[i]/yardstick[i])
	}
	return each
}

func startIn(b *testing.B, ns *lab.Namespace, program string, args ...string) *lab.Process {
	b.Helper()
	process, err := ns.Start(exec.CommandContext(b.Context(), program, args...))
	labtest.Must(b, err)
	return process
}

// compile builds a C program of testdata, and returns its path.
func compile(b *testing.B, pe *testbed.PE, name string) string {
	b.Helper()
	labtest.RequireTool(b, "cc")
	program := filepath.Join(pe.Dir, name)
	pe.Sh(b, fmt.Sprintf("cc -O2 -o %s testdata/%s.c", program, name))
	return program
}

const reflectorPort = 3504

func startReflector(b *testing.B, pe *testbed.PE) *lab.Process {
	b.Helper()
	return startIn(b, pe.Namespace, compile(b, pe, "reflector"), strconv.Itoa(reflectorPort))
}

// reflectedTrips times datagrams to the reflector between the kernel's timestamps, in microseconds, as a probe does.
func reflectedTrips(b *testing.B, from, to *testbed.PE, count, size int) (trips []float64) {
	b.Helper()
	var client *transport.Client
	labtest.Must(b, from.Do(func() (err error) {
		client, err = transport.NewClient(from.VTEP)
		return err
	}))
	defer client.Close()
	defer time.AfterFunc(labtest.Patience, func() { _ = client.Close() }).Stop()
	for buffer := make([]byte, size); len(trips) < count; time.Sleep(10 * time.Millisecond) {
		_, err := client.Send(buffer, netip.AddrPortFrom(to.VTEP, reflectorPort))
		labtest.Must(b, err)
		reply, err := client.Receive(buffer)
		if err != nil || reply.Fault != transport.NoFault || reply.LastSent.IsZero() {
			b.Fatal(err, reply.Fault, reply.LastSent)
		}
		trips = append(trips, reply.Time.Sub(reply.LastSent).Seconds()*1e6)
	}
	return trips
}

// BenchmarkRoundTrip compares a probe with ICMP ping through the same tunnel, and over the same underlay.
// There the reflector shows what any process that must wake takes.
func BenchmarkRoundTrip(b *testing.B) {
	labtest.RequireTool(b, "ping")
	bed, _ := loadBed(b, 0, "{}")
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	startReflector(b, pe2)
	const count, size = 30, 860
	for _, way := range []struct{ via, ping string }{{"vxlan", "203.0.113.2"}, {"udp", "-I 192.0.2.1 192.0.2.2"}} {
		var icmp, ours, whole, bare []float64
		for range 20 {
			for _, m := range regexp.MustCompile(`time=([\d.]+) ms`).FindAllStringSubmatch(pe1.Sh(b, fmt.Sprintf("ping -n -i 0.01 -s %d -c %d %s", size, count, way.ping)), -1) {
				ms, _ := strconv.ParseFloat(m[1], 64)
				icmp = append(icmp, ms*1e3)
			}
			for _, reply := range pe1.Expect(b, testbed.Healthy, fmt.Sprintf("host 203.0.113.12 -i 0.01 -c %d --via %s", count, way.via)).Replies {
				ours, whole = append(ours, reply.RTTSeconds*1e6), append(whole, (reply.RTTSeconds+reply.HeldSeconds)*1e6)
			}
			if way.via == "udp" {
				bare = append(bare, reflectedTrips(b, pe1, pe2, count, size)...)
			}
		}
		if bare != nil {
			b.ReportMetric(median(bare), "µs-reflector")
			b.ReportMetric(median(whole)/median(bare), "udp+held/reflector")
		}
		b.ReportMetric(median(icmp), "µs-icmp-"+way.via)
		b.ReportMetric(median(ours), "µs-"+way.via)
		b.ReportMetric(median(whole), "µs-"+way.via+"+held")
	}
}

// BenchmarkResidentMemory reads the RSS of an agent that is idle, and then holds a million routes.
func BenchmarkResidentMemory(b *testing.B) {
	const routes = 1_000_000
	bed, bgp := loadBed(b, 0, "{}")
	pe2 := bed.PEs[1]
	labtest.Must(b, bed.PEs[0].Agent.Stop())
	idle := residentBytes(b, pe2)
	for i := range routes {
		mac := loadMAC(i)
		bgp.Announce(speaker.MACIP(pe2.PE, 10, mac, netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 13: mac[3], mac[4], mac[5]})))
	}
	pe2.Await(b, testbed.Healthy, "mac "+loadMAC(routes-1).String()+" --scope control")
	b.ReportMetric(float64(idle)/1e6, "MB-idle")
	b.ReportMetric(float64(residentBytes(b, pe2)-idle)/routes, "B-RSS/route")
}

// BenchmarkTapCost measures a tenant's throughput through two PEs: with no agent, with one on
// the receiving PE, whose taps see a packet before and after the tunnel, and with one on each.
func BenchmarkTapCost(b *testing.B) {
	labtest.RequireTool(b, "iperf3")
	b.Run("bridged", func(b *testing.B) {
		bed := testbed.New(b, testbed.Options{PEs: 2, VNIs: []uint32{10}})
		from, to := bed.PEs[0].Host(b, 10, 11), bed.PEs[1].Host(b, 10, 12)
		routes := append(speaker.Host(from), speaker.Host(to)...)
		labtest.Must(b, bed.StartSpeaker(b).Publish(append(routes, speaker.Flood(from.PE, 10), speaker.Flood(to.PE, 10))...))
		testbed.Reaches(b, from, to)
		measureTapCost(b, bed, from, to, to.IPv4)
	})
	b.Run("routed", func(b *testing.B) {
		bed := newSpokenRoutedBed(b, false)
		bed.Each(b, stopAgent)
		measureTapCost(b, bed.Bed, bed.near, bed.far, site4.Addr())
	})
}

func stopAgent(pe *testbed.PE) error { return pe.Agent.Stop() }

// measureTapCost sends from a host of the first PE to an address of a host of the second.
func measureTapCost(b *testing.B, bed *testbed.Bed, from, to *lab.Host, address netip.Addr) {
	sender, receiver := bed.PEs[0], bed.PEs[1]
	startIn(b, to.Namespace, "iperf3", "--server", "--bind", address.String())
	start := func(pe *testbed.PE) {
		labtest.Must(b, pe.StartAgent(b.Context(), pe.SideSession()))
		pe.Await(b, testbed.Healthy, "generic "+pe.VTEP.String()+" --via udp --pe "+pe.VTEP.String()) // it has done its starting
	}
	for _, load := range []struct{ name, flags string }{{"tcp", ""}, {"small-udp", "--udp --bitrate 0 --length 64"}} {
		var none, one, both []float64
		for range 31 {
			none = append(none, tenantThroughput(b, from, address, load.flags))
			start(receiver)
			one = append(one, tenantThroughput(b, from, address, load.flags))
			start(sender)
			both = append(both, tenantThroughput(b, from, address, load.flags))
			bed.Each(b, stopAgent)
		}
		shares := slices.Sorted(slices.Values(ratios(one, none)))
		b.ReportMetric(100*(1-median(shares)), "%-cost-"+load.name)
		b.ReportMetric(100*(shares[len(shares)*3/4]-shares[len(shares)/4]), "%-spread-"+load.name)
		b.ReportMetric(100*(1-median(ratios(both, none))), "%-cost-of-two-"+load.name)
	}
}

func tenantThroughput(b *testing.B, from *lab.Host, to netip.Addr, flags string) float64 {
	b.Helper()
	var report struct {
		End struct {
			Received struct {
				Rate float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		} `json:"end"`
	}
	labtest.Eventually(b, func() error {
		out, err := from.Shell(fmt.Sprintf("iperf3 --json --time 1 --affinity 0,1 --client %s %s", to, flags))
		if err == nil {
			err = json.Unmarshal([]byte(out), &report)
		}
		if err == nil && report.End.Received.Rate == 0 {
			err = fmt.Errorf("nothing was received: %s", out)
		}
		return err
	})
	return report.End.Received.Rate
}
