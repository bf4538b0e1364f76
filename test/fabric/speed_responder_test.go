package fabric_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// cpuSeconds returns the time that all threads of a process have run.
func cpuSeconds(b *testing.B, process *lab.Process) (seconds float64) {
	b.Helper()
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", process.PID()))
	labtest.Must(b, err)
	for _, thread := range threads {
		text, err := os.ReadFile(thread)
		labtest.Must(b, err)
		nanoseconds, err := strconv.ParseFloat(string(bytes.Fields(text)[0]), 64)
		labtest.Must(b, err)
		seconds += nanoseconds / 1e9
	}
	return seconds
}

// A load is one kind of request for one process, with what each turn has measured.
type load struct {
	name     string
	process  *lab.Process
	port     uint16
	requests [][]byte
	// rates are replies a second, costs the process's microseconds of CPU for each, and busy its share of a core.
	rates, costs, busy []float64
}

func (l *load) turn(b *testing.B, bed *testbed.Bed, generator string) {
	const period = 500 * time.Millisecond
	from, to := bed.PEs[0], bed.PEs[1]
	file := filepath.Join(bed.Dir, l.name)
	if len(l.rates) == 0 {
		labtest.Must(b, os.WriteFile(file, bytes.Join(l.requests, nil), 0o600))
	}
	time.Sleep(20 * time.Millisecond) // for the last window of the turn before
	before := cpuSeconds(b, l.process)
	output := from.Sh(b, fmt.Sprintln(generator, bed.Spine.Path(), file, len(l.requests[0]), len(l.rates)*7919,
		from.VTEP, loadPort, to.VTEP, l.port, period.Seconds()))
	cpu := cpuSeconds(b, l.process) - before
	var replies, verified, seconds float64
	_, err := fmt.Sscan(output, &replies, &verified, &seconds)
	labtest.Must(b, err)
	if replies == 0 || l.port != reflectorPort && verified < 0.999*replies {
		b.Fatalf("only %v of %v replies had return code 3", verified, replies)
	}
	l.rates = append(l.rates, replies/seconds)
	l.costs = append(l.costs, 1e6*cpu/replies)
	l.busy = append(l.busy, cpu/seconds)
}

// BenchmarkResponder saturates an agent that holds 200,000 routes with requests for each in turn.
// That the reflector's core is full shows that the generator is not what is measured.
func BenchmarkResponder(b *testing.B) {
	const routes = 200_000
	bed, bgp := loadBed(b, routes, noLimits)
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	bgp.Announce(loadRoutes(pe2, 0, routes)...)
	pe2.Await(b, testbed.Healthy, "mac "+loadMAC(routes-1).String())
	labtest.Must(b, pe1.Agent.Stop())
	generator := compile(b, pe1, "generator")
	// Else the spine takes the replies for the generator's sending socket, and does not forward them.
	labtest.Must(b, bed.Spine.Sysctl("net.ipv4.udp_early_demux=0"))

	plain := loadRequests(b, routes, netip.Addr{})
	bare := &load{name: "reflector", process: startReflector(b, pe2), port: reflectorPort, requests: plain}
	loads := []*load{
		{name: "udp", process: pe2.Agent, port: echo.Port, requests: plain},
		bare,
		{name: "vxlan", process: pe2.Agent, port: echo.VXLANPort, requests: loadRequests(b, routes, pe1.VTEP)},
	}
	for range 21 {
		for _, l := range loads {
			l.turn(b, bed, generator)
		}
	}
	for _, l := range loads {
		b.ReportMetric(median(l.rates), l.name+"/s")
		b.ReportMetric(median(l.costs), "µs-cpu/"+l.name)
		b.ReportMetric(median(l.busy), "cores-"+l.name)
		if l != bare {
			b.ReportMetric(median(ratios(l.rates, bare.rates)), l.name+"/reflector")
		}
	}
}
