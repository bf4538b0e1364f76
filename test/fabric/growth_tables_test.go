package fabric_test

import (
	"bufio"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

var tableRows = flag.Int("table-rows", 100_000, "the usual size of a table in BenchmarkShowRoutes and BenchmarkShowFIB")

// reportListing runs a command that prints at least so many rows, and reports its time and its peak RSS.
func reportListing(b *testing.B, pe *testbed.PE, command string, rows int) {
	b.Helper()
	cmd := pe.Command(strings.Fields(command)...)
	output, err := cmd.StdoutPipe()
	labtest.Must(b, err)
	began := time.Now()
	labtest.Must(b, cmd.Start())
	var lines, peak int
	for scanner := bufio.NewScanner(output); scanner.Scan(); lines++ {
		// The command cannot end while so much of its output is unread.
		if lines%1000 == 0 && lines < rows-5000 {
			peak = max(peak, residentBytesOf(b, cmd.Process.Pid))
		}
	}
	labtest.Must(b, cmd.Wait())
	if lines < rows {
		b.Fatalf("%s printed %d lines, want %d", command, lines, rows)
	}
	b.ReportMetric(time.Since(began).Seconds(), fmt.Sprintf("%d-s", rows))
	b.ReportMetric(float64(peak)/1e6, fmt.Sprintf("%d-command-MB", rows))
	b.ReportMetric(0, "ns/op")
}

// BenchmarkShowRoutes lists a view of -table-rows routes, and then one of ten times as many.
func BenchmarkShowRoutes(b *testing.B) {
	bed, bgp := loadBed(b, 0, "{}")
	labtest.Must(b, bed.PEs[0].Agent.Stop())
	pe, announced := bed.PEs[1], 0
	for _, rows := range []int{*tableRows, 10 * *tableRows} {
		bgp.Announce(loadRoutes(pe, announced, rows)...)
		announced = rows
		pe.Await(b, testbed.Healthy, "mac "+loadMAC(rows-1).String()+" --scope control")
		reportListing(b, pe, "show routes --all", rows)
	}
}

// BenchmarkShowFIB does the same with the kernel's routes.
func BenchmarkShowFIB(b *testing.B) {
	bed, _ := loadBed(b, 0, "{}")
	pe, added := bed.PEs[1], 0
	prefix := func(i int) string { return fmt.Sprintf("2001:db8:f%03x:%x::/64", i>>16, i&0xffff) }
	for _, rows := range []int{*tableRows, 10 * *tableRows} {
		loadBatch(b, pe, "ip", rows-added, func(i int) string { return "route add " + prefix(added+i) + " dev br10" })
		added = rows
		labtest.Eventually(b, func() error {
			var page struct{ Rows []struct{ Prefix string } }
			outcome, err := pe.TryJSON(&page, "show fib --kind route "+prefix(rows-1))
			if err == nil && len(page.Rows) == 0 {
				err = fmt.Errorf("the mirror lacks the last route: %s", outcome)
			}
			return err
		})
		reportListing(b, pe, "show fib --all", rows)
	}
}
