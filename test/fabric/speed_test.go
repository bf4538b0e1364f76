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

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/labtest"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/lab/testbed"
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

func startIn(b *testing.B, ns *lab.Namespace, program string, args ...string) {
	b.Helper()
	_, err := ns.Start(exec.CommandContext(b.Context(), program, args...))
	labtest.Must(b, err)
}

// BenchmarkResponder saturates an agent that holds 200,000 routes with requests for each in turn.
func BenchmarkResponder(b *testing.B) {
	const routes, reflectorPort = 200_000, 3504
	labtest.RequireTool(b, "cc")
	bed, bgp := loadBed(b, routes, noLimits)
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	bgp.Announce(loadRoutes(pe2, 0, routes)...)
	pe2.Await(b, testbed.Healthy, "mac "+loadMAC(routes-1).String())
	labtest.Must(b, pe1.Agent.Stop())
	reflector := filepath.Join(pe2.Dir, "reflector")
	pe2.Sh(b, "cc -O2 -o "+reflector+" testdata/reflector.c")
	startIn(b, pe2.Namespace, reflector, strconv.Itoa(reflectorPort))

	generator := newLoadGenerator(b, pe1)
	plain, tunnelled := loadRequests(b, routes, netip.Addr{}), loadRequests(b, routes, pe1.VTEP)
	measure := func(requests [][]byte, port uint16) float64 {
		rate, verified := generator.saturate(requests, pe1.VTEP, netip.AddrPortFrom(pe2.VTEP, port), 250*time.Millisecond)
		if port != reflectorPort && verified < 0.999 {
			b.Fatalf("only %.3f of the replies had return code 3", verified)
		}
		return rate
	}
	var bare, udp, vxlan []float64
	for range 41 {
		udp, bare, vxlan = append(udp, measure(plain, echo.Port)), append(bare, measure(plain, reflectorPort)), append(vxlan, measure(tunnelled, echo.VXLANPort))
	}
	b.ReportMetric(median(bare), "reflector/s")
	b.ReportMetric(median(udp), "udp/s")
	b.ReportMetric(median(vxlan), "vxlan/s")
	b.ReportMetric(median(ratios(udp, bare)), "udp/reflector")
	b.ReportMetric(median(ratios(vxlan, bare)), "vxlan/reflector")
}

// BenchmarkRoundTrip compares a probe with ICMP ping through the same tunnel, and over the same underlay.
func BenchmarkRoundTrip(b *testing.B) {
	labtest.RequireTool(b, "ping")
	bed, _ := loadBed(b, 0, "{}")
	pe1 := bed.PEs[0]
	const count = "30"
	for _, way := range []struct{ via, ping string }{{"vxlan", "203.0.113.2"}, {"udp", "-I 192.0.2.1 192.0.2.2"}} {
		var icmp, ours, whole []float64
		for range 20 {
			for _, m := range regexp.MustCompile(`time=([\d.]+) ms`).FindAllStringSubmatch(pe1.Sh(b, "ping -n -i 0.01 -s 860 -c "+count+" "+way.ping), -1) {
				ms, _ := strconv.ParseFloat(m[1], 64)
				icmp = append(icmp, ms*1e3)
			}
			for _, reply := range pe1.Expect(b, testbed.Healthy, "host 203.0.113.12 -i 0.01 -c "+count+" --via "+way.via).Replies {
				ours, whole = append(ours, reply.RTTSeconds*1e6), append(whole, (reply.RTTSeconds+reply.HeldSeconds)*1e6)
			}
		}
		b.ReportMetric(median(icmp), "µs-icmp-"+way.via)
		b.ReportMetric(median(ours), "µs-"+way.via)
		b.ReportMetric(median(ours)/median(icmp), way.via+"/icmp")
		b.ReportMetric(median(whole)/median(icmp), way.via+"+held/icmp")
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
// the receiving PE, whose tap sees each packet twice, and with one on each.
func BenchmarkTapCost(b *testing.B) {
	labtest.RequireTool(b, "iperf3")
	bed := testbed.New(b, testbed.Options{PEs: 2, VNIs: []uint32{10}})
	sender, receiver := bed.PEs[0], bed.PEs[1]
	from, to := sender.Host(b, 10, 11), receiver.Host(b, 10, 12)
	routes := append(speaker.Host(from), speaker.Host(to)...)
	labtest.Must(b, bed.StartSpeaker(b).Publish(append(routes, speaker.Flood(from.PE, 10), speaker.Flood(to.PE, 10))...))
	startIn(b, to.Namespace, "iperf3", "--server")
	testbed.Reaches(b, from, to)
	start := func(pe *testbed.PE) {
		labtest.Must(b, pe.StartAgent(b.Context(), pe.SideSession()))
		pe.Await(b, testbed.Healthy, "evi 10 --pe "+receiver.VTEP.String()) // it has done its starting
	}
	for _, load := range []struct{ name, flags string }{{"tcp", ""}, {"small-udp", "--udp --bitrate 0 --length 64"}} {
		var none, one, both []float64
		for range 31 {
			none = append(none, tenantThroughput(b, from, to, load.flags))
			start(receiver)
			one = append(one, tenantThroughput(b, from, to, load.flags))
			start(sender)
			both = append(both, tenantThroughput(b, from, to, load.flags))
			bed.Each(b, func(pe *testbed.PE) error { return pe.Agent.Stop() })
		}
		shares := slices.Sorted(slices.Values(ratios(one, none)))
		b.ReportMetric(100*(1-median(shares)), "%-cost-"+load.name)
		b.ReportMetric(100*(shares[len(shares)*3/4]-shares[len(shares)/4]), "%-spread-"+load.name)
		b.ReportMetric(100*(1-median(ratios(both, none))), "%-cost-of-two-"+load.name)
	}
}

func tenantThroughput(b *testing.B, from, to *lab.Host, flags string) float64 {
	b.Helper()
	var report struct {
		End struct {
			Received struct {
				Rate float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		} `json:"end"`
	}
	labtest.Eventually(b, func() error {
		out, err := from.Shell(fmt.Sprintf("iperf3 --json --time 1 --affinity 0,1 --client %s %s", to.IPv4, flags))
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
