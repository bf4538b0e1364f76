package fabric_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const loadPort = 40000

// loadGenerator sends prepared datagrams from a PE, and counts what comes back.
type loadGenerator struct {
	outbox  *transport.Outbox
	replies atomic.Int64
}

func newLoadGenerator(t testing.TB, pe *testbed.PE) *loadGenerator {
	t.Helper()
	g := &loadGenerator{}
	var port *transport.Port
	labtest.Must(t, pe.Do(func() (err error) {
		port, err = transport.Listen(netip.AddrPortFrom(netip.IPv4Unspecified(), loadPort))
		return err
	}))
	g.outbox = port.NewOutbox()
	t.Cleanup(func() { labtest.Must(t, port.Close()) })
	go func() {
		for packets, err := port.Read(); err == nil; packets, err = port.Read() {
			g.replies.Add(int64(len(packets)))
		}
	}()
	return g
}

// sendBatch sends the batch that starts at request n, each from the source that from gives.
func (g *loadGenerator) sendBatch(requests [][]byte, n int, from func(int) netip.Addr, to netip.AddrPort) {
	for i := n; i < n+transport.BatchSize; i++ {
		g.outbox.Queue(requests[i%len(requests)], transport.Origin{Source: from(i)}, to)
	}
	_, _ = g.outbox.Flush() // what is not sent is not answered, and so is counted
}

func loadMAC(i int) evpn.MAC { return evpn.MAC{6, 0, 0, byte(i >> 16), byte(i >> 8), byte(i)} }

// loadRequests asks for the first n load MACs, with every other field wild. Given a source, they are in VNI 10.
func loadRequests(t testing.TB, n int, tunnelSource netip.Addr) (requests [][]byte) {
	t.Helper()
	for i := range n {
		wire, err := echo.DefaultCodePoints().Append(nil, &echo.Message{
			Header: echo.Header{Type: echo.Request, ReplyMode: echo.ReplyUDP, Handle: 1, Sequence: uint32(i)},
			FECs:   []fec.FEC{{Type: fec.TypeEVPNMAC, MAC: loadMAC(i), Wild: fec.TypeEVPNMAC.Fields() &^ fec.FieldMAC}},
		})
		if err == nil && tunnelSource.IsValid() {
			wire, err = echo.AppendVXLAN(nil, echo.VXLAN{VNI: 10, Src: evpn.MAC{2, 0, 0, 0, 0, 1}}, &echo.Datagram{
				Src: netip.AddrPortFrom(tunnelSource, loadPort), Dst: netip.MustParseAddrPort("127.0.0.1:3503"), TTL: 1, Payload: wire,
			})
		}
		labtest.Must(t, err)
		requests = append(requests, wire)
	}
	return requests
}

func loadRoutes(pe *testbed.PE, from, to int) (routes []speaker.Route) {
	for i := from; i < to; i++ {
		routes = append(routes, speaker.MACIP(pe.PE, 10, loadMAC(i), netip.Addr{}))
	}
	return routes
}

// loadBatch runs a line of ip or bridge for each of n numbers.
func loadBatch(t testing.TB, pe *testbed.PE, program string, n int, line func(int) string) {
	t.Helper()
	var lines strings.Builder
	for i := range n {
		fmt.Fprintln(&lines, line(i))
	}
	file := filepath.Join(pe.Dir, "batch")
	labtest.Must(t, os.WriteFile(file, []byte(lines.String()), 0o600))
	pe.Sh(t, program+" -batch "+file)
}

// loadBed is two PEs with a host each in VNI 10. The second has n load MACs on its host's port.
func loadBed(t testing.TB, n int, config string) (*testbed.Bed, *speaker.Speaker) {
	t.Helper()
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	routes := append(speaker.Host(pe1.Host(t, 10, 11)), speaker.Host(pe2.Host(t, 10, 12))...)
	bgp := bed.StartSpeaker(t)
	labtest.Must(t, bgp.Publish(append(routes, speaker.Flood(pe1.PE, 10), speaker.Flood(pe2.PE, 10))...))
	loadBatch(t, pe2, "bridge", n, func(i int) string { return "fdb add " + loadMAC(i).String() + " dev port12 master static" })
	bed.StartAgents(t, config)
	pe1.Await(t, testbed.Healthy, "host 203.0.113.12")
	return bed, bgp
}

// residentBytes returns the RSS of a PE's agent.
func residentBytes(t testing.TB, pe *testbed.PE) int {
	t.Helper()
	return residentBytesOf(t, pe.Agent.PID())
}

func residentBytesOf(t testing.TB, pid int) int {
	t.Helper()
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	labtest.Must(t, err)
	var size, resident int
	_, err = fmt.Sscan(string(statm), &size, &resident)
	labtest.Must(t, err)
	return resident * os.Getpagesize()
}
