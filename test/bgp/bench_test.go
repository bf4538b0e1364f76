package bgp_test

import (
	"net"
	"net/netip"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/osrg/gobgp/v4/api"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

const (
	routesPerUpdate = 50
	tablePEs        = 50
	tableVNIs       = 200
)

// hostTable is a recorded session: MAC+IP routes from 50 PEs in 200 VNIs, then one
// unicast route. Polling for that one costs nothing, while counting GoBGP's table walks it.
func hostTable(routes int) (stream []byte) {
	for first := 0; first < routes; first += routesPerUpdate {
		pe, vni := byte(first/routesPerUpdate%tablePEs+1), byte(first/routesPerUpdate/tablePEs%tableVNIs+1)
		run := message.NLRI{Family: message.EVPN, NextHop: netip.AddrFrom4([4]byte{198, 51, 100, pe})}
		for n := first; n < first+routesPerUpdate; n++ {
			run.AppendEVPN(message.EVPNRoute{Route: evpn.Route{
				Type: evpn.MACIP, RD: evpn.RD{0, 1, 198, 51, 100, pe, 0, vni}, Label1: evpn.LabelField(vni),
				MAC: evpn.MAC{2, 0, 0, byte(n >> 16), byte(n >> 8), byte(n)},
				IP:  netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 13: byte(n >> 16), byte(n >> 8), byte(n)}),
			}})
		}
		stream = built(message.Append(stream, &message.Update{Reach: []message.NLRI{run}, Attributes: message.Attributes{
			LocalPref: 100, HasLocalPref: true,
			ExtendedCommunities: []message.ExtendedCommunity{
				{0, 2, 0xfd, 0xe8, 7: vni}, message.EncapsulationCommunity(message.TunnelVXLAN),
			},
		}}, message.Options{}))
	}
	last := message.NLRI{Family: message.IPv4Unicast, NextHop: addr("198.51.100.1")}
	last.AppendPrefix(message.PrefixRoute{Prefix: prefix("203.0.113.0/24")})
	attributes := message.Attributes{LocalPref: 100, HasLocalPref: true}
	return built(message.Append(stream, &message.Update{Reach: []message.NLRI{last}, Attributes: attributes}, message.Options{}))
}

// openSession connects as a peer, and returns once the listener has sent its End-of-RIB.
func openSession(b *testing.B, to netip.AddrPort) net.Conn {
	open := &message.Open{
		ASN: fabricAS, RouterID: addr("192.0.2.100"), FourOctetAS: true,
		Families:        []message.Family{message.EVPN, message.IPv4Unicast},
		GracefulRestart: &message.GracefulRestart{Families: []message.RestartFamily{{Family: message.EVPN}}},
	}
	hello := built(message.Append(built(message.Append(nil, open, message.Options{})), &message.Keepalive{}, message.Options{}))
	var failure error
	for range 100 { // GoBGP turns connections away at first
		conn := built(net.Dial("tcp", to.String()))
		must(b, conn.SetReadDeadline(time.Now().Add(time.Minute)))
		_, failure = conn.Write(hello)
		for reader := message.NewReader(conn); failure == nil; {
			var m message.Message
			m, failure = reader.Read(message.Options{})
			if _, ok := m.(*message.Update); ok {
				return conn
			}
		}
		_ = conn.Close()
		time.Sleep(100 * time.Millisecond)
	}
	b.Fatal(failure)
	return nil
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// learn sends a table over TCP, and measures the seconds and heap that each route takes.
func learn(b *testing.B, to netip.AddrPort, routes int, count func(message.Family) int) (seconds, bytes float64) {
	stream, conn := hostTable(routes), openSession(b, to)
	defer conn.Close()
	before := heapInUse()
	debug.FreeOSMemory() // as in a fresh process: a small table must not get the pages of an earlier one for free
	start := time.Now()
	_, err := conn.Write(stream)
	must(b, err)
	for count(message.IPv4Unicast) == 0 {
		if time.Sleep(2 * time.Millisecond); time.Since(start) > 3*time.Minute {
			b.Fatal("the last route did not arrive")
		}
	}
	seconds, bytes = time.Since(start).Seconds(), heapInUse()-before
	runtime.KeepAlive(stream)
	if learnt := count(message.EVPN); learnt != routes {
		b.Fatalf("%d of %d routes were learnt", learnt, routes)
	}
	return seconds / float64(routes), bytes / float64(routes)
}

func learnByView(b *testing.B, routes int) (seconds, bytes float64) {
	a := startAgent(b, session.Options{}, session.Config{
		Listen: netip.AddrPortFrom(loopback, 0), Peers: []session.Peer{{Address: loopback, Passive: true}},
	})
	defer a.Close()
	a.view.SetMaxRoutes(routes + 1)
	return learn(b, a.ListenAddr(), routes, a.view.Count)
}

func learnByGoBGP(b *testing.B, routes int) (seconds, bytes float64) {
	at := freePort(b, loopback)
	router := startGoBGP(b, fabricAS, at)
	defer router.Stop()
	addNeighbor(b, router, agentAsNeighbor(loopback))
	return learn(b, at, routes, func(family message.Family) int {
		request := &api.GetTableRequest{TableType: api.TableType_TABLE_TYPE_GLOBAL, Family: apiFamily(family)}
		return int(built(router.GetTable(b.Context(), request)).GetNumPath())
	})
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// BenchmarkLearn gives the same 200,000 type 2 routes to the view and to an embedded GoBGP, and reports medians.
func BenchmarkLearn(b *testing.B) {
	const routes = 200_000
	var ours, theirs []float64
	for b.Loop() {
		ourSeconds, ourBytes := learnByView(b, routes)
		theirSeconds, theirBytes := learnByGoBGP(b, routes)
		ours, theirs = append(ours, ourSeconds), append(theirs, theirSeconds)
		b.ReportMetric(ourBytes, "view-heap-B/route")
		b.ReportMetric(theirBytes, "gobgp-heap-B/route")
	}
	b.ReportMetric(median(ours)*routes, "view-s")
	b.ReportMetric(median(theirs)*routes, "gobgp-s")
	b.ReportMetric(median(theirs)/median(ours), "speedup")
}

// BenchmarkLearnGrowth compares the median time a route takes at 2,000,000 and at 200,000: 1 is linear.
func BenchmarkLearnGrowth(b *testing.B) {
	var small, large []float64
	for b.Loop() {
		few, _ := learnByView(b, 200_000)
		many, _ := learnByView(b, 2_000_000)
		small, large = append(small, few), append(large, many)
	}
	b.ReportMetric(median(small)*1e9, "ns/route-at-200k")
	b.ReportMetric(median(large)*1e9, "ns/route-at-2M")
	b.ReportMetric(median(large)/median(small), "ratio")
}
