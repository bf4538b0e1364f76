package fabric_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/lookup"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// awaitLookup repeats a lookup until check accepts it and the exit status goes with it.
func awaitLookup(t *testing.T, pe *testbed.PE, command string, check func(lookup.Result) error) (result lookup.Result) {
	t.Helper()
	labtest.Eventually(t, func() error {
		result = lookup.Result{}
		outcome, err := pe.TryJSON(&result, "lookup "+command)
		if err == nil && result.OK != (outcome.Status == 0) {
			err = errors.New("the exit status contradicts the result")
		}
		if err == nil {
			err = check(result)
		}
		if err != nil {
			return fmt.Errorf("lookup %s: %w\n%s", command, err, outcome)
		}
		return nil
	})
	return result
}

// hasRoutes accepts exactly these rows, in any order.
func hasRoutes(want ...string) func(lookup.Result) error {
	return func(r lookup.Result) error {
		var got []string
		for _, route := range r.Routes {
			row := fmt.Sprintf("%s to %s in %d", route.Kind, route.NextHop, route.VNI)
			if route.Own {
				row = fmt.Sprintf("%s own in %d", route.Kind, route.VNI)
			}
			if route.MobilitySequence > 0 {
				row += fmt.Sprint(", move ", route.MobilitySequence)
			}
			if route.Installed != nil {
				row += fmt.Sprint(": ", *route.Installed)
			}
			got = append(got, row)
		}
		slices.Sort(got)
		slices.Sort(want)
		if !r.OK || r.Total != len(want) || !slices.Equal(got, want) {
			return fmt.Errorf("got %q, want %q", got, want)
		}
		return nil
	}
}

func failsWith(code finding.Code, words string) func(lookup.Result) error {
	return func(r lookup.Result) error {
		if r.OK || len(r.Findings) == 0 || r.Findings[0].Code != code || !strings.Contains(r.Findings[0].Message, words) {
			return fmt.Errorf("want the first finding %s with %q", code, words)
		}
		return nil
	}
}

func TestTheSideViewOfAnotherPE(t *testing.T) {
	t.Parallel()
	const atPE2 = " --pe 192.0.2.2"
	b := newBridgedLinks(t, testbed.Options{PEs: 3, VNIs: []uint32{100}})
	pe1, pe2, pe3 := b.pe1, b.pe2, b.PEs[2]
	bgp := b.StartSpeaker(t)
	routes := append(speaker.Host(b.near), speaker.Host(b.far)...)
	for _, pe := range b.PEs {
		routes = append(routes, speaker.Flood(pe.PE, 10))
	}
	labtest.Must(t, bgp.Publish(routes...))
	b.StartAgents(t)
	b.awaitHealth(t)

	t.Run("own and learned routes, in each scope", func(t *testing.T) {
		own := awaitLookup(t, pe1, "203.0.113.12"+atPE2, hasRoutes("mac-ip own in 10: true")).Routes[0]
		if fmt.Sprint(own.RD, own.RouteTargets, own.NextHop) != "192.0.2.2:10 [65000:10] 192.0.2.2" {
			t.Errorf("the route is %+v", own)
		}
		awaitLookup(t, pe1, "2001:db8:a::11"+atPE2, hasRoutes("mac-ip to 192.0.2.1 in 10: true"))
		awaitLookup(t, pe1, "203.0.113.11 --scope control --no-agent"+atPE2, hasRoutes("mac-ip to 192.0.2.1 in 10"))
		awaitLookup(t, pe1, b.near.MAC.String()+" --scope data"+atPE2, hasRoutes("fdb to 192.0.2.1 in 10: true"))
		awaitLookup(t, pe1, "203.0.113.12 --evi 100"+atPE2, failsWith(finding.NotInRIB, "203.0.113.12"))
		awaitLookup(t, pe1, "02:00:00:00:0b:ad --scope data"+atPE2, failsWith(finding.NotInFIB, "02:00:00:00:0b:ad"))
	})

	t.Run("a MAC that has moved", func(t *testing.T) {
		mac := evpn.MAC{2, 0, 0, 0, 0xbb, 1}
		moved := speaker.MACIP(pe3.PE, 10, mac, netip.Addr{})
		moved.Sequence = 7
		labtest.Must(t, bgp.Publish(speaker.MACIP(pe1.PE, 10, mac, netip.Addr{})))
		labtest.Must(t, bgp.Publish(moved))
		awaitLookup(t, pe1, mac.String()+atPE2,
			hasRoutes("mac-ip to 192.0.2.1 in 10: false", "mac-ip to 192.0.2.3 in 10, move 7: true"))
		labtest.Eventually(t, func() error {
			if shown := pe1.Text(t, "show routes "+mac.String()); !strings.Contains(shown.Stdout, "SEQUENCE") {
				return fmt.Errorf("no sequence in %s", shown)
			}
			return nil
		})
	})

	t.Run("300 routes arrive whole, and no reply is larger than its request", func(t *testing.T) {
		const count = 300
		prefix := netip.MustParsePrefix("203.0.113.128/25")
		labtest.Must(t, bgp.Publish(speaker.Prefix(pe1.PE, 100, prefix)))
		for n := range uint16(count - 1) {
			route := speaker.Prefix(pe3.PE, 100, prefix)
			binary.BigEndian.PutUint16(route.RD[6:], 1000+n)
			bgp.Announce(route)
		}
		want := slices.Repeat([]string{"ip-prefix to 192.0.2.3 in 100: false"}, count-1)
		want = append(want, "ip-prefix to 192.0.2.1 in 100: true")
		awaitLookup(t, pe1, prefix.String()+atPE2, hasRoutes(want...))

		pe2.Break(t, `nft -f - <<-END
			table inet sizes {
				set requests { typeof udp length; flags dynamic; }
				set replies { typeof udp length; flags dynamic; }
				chain in { type filter hook input priority 0; udp dport 3503 add @requests { udp length }; }
				chain out { type filter hook output priority 0; udp sport 3503 add @replies { udp length }; }
			}
		END`, "nft delete table inet sizes")
		rds := map[evpn.RD]bool{}
		for _, route := range awaitLookup(t, pe1, "203.0.113.200"+atPE2, hasRoutes(want...)).Routes {
			rds[*route.RD] = true
		}
		if len(rds) != count {
			t.Errorf("%d routes have %d RDs", count, len(rds))
		}
		pe2.Sh(t, `sizes() { nft -j list set inet sizes $1 | jq ".nftables[1].set.elem | $2"; }
			test "$(sizes replies max)" -le "$(sizes requests min)"`)
	})

	t.Run("the EVIs and their state", func(t *testing.T) {
		pe2.Break(t, "ip link set vx100 down", "ip link set vx100 up")
		awaitLookup(t, pe1, "evis"+atPE2, func(r lookup.Result) error {
			var states []string
			for _, evi := range r.EVIs {
				states = append(states, fmt.Sprint(evi.VNI, " ", evi.State))
			}
			if !slices.Equal(states, []string{"10 up", "100 down"}) || !strings.Contains(r.EVIs[1].Cause, "vx100") {
				return errors.New("want VNI 100 down because of vx100")
			}
			return nil
		})
		shown := pe1.Text(t, "lookup evis"+atPE2)
		if !strings.Contains(shown.Stdout, "vx100, which carries VNI 100, is down") {
			t.Errorf("no cause in %s", shown)
		}
	})

	t.Run("turned off, dropped and not running", func(t *testing.T) {
		const command = "evis -W 200ms --pe 192.0.2.3"
		labtest.Must(t, pe3.StartAgent(t.Context(), pe3.SideSession(), "responder: {lookup: false}"))
		awaitLookup(t, pe1, command, failsWith(finding.RemoteFailure, "responder.lookup"))
		pe1.Await(t, testbed.Healthy, "imet 192.0.2.3 --evi 10")
		labtest.Must(t, pe3.Agent.Stop())
		awaitLookup(t, pe1, command, failsWith(finding.NoResponder, "192.0.2.3"))
		pe3.Break(t, dropUDP("input", 3503), removeFirewall)
		awaitLookup(t, pe1, command, failsWith(finding.NoReply, "192.0.2.3"))
	})
}
