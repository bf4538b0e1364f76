package forward_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	kt "github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
)

// A walkCase is a change to a healthy PE, a packet, and the ends of its walk.
type walkCase struct {
	name   string
	change func(*kt.Kernel)
	packet func(*netlinkfib.State) forward.Packet
	// want is as ends writes it.
	want string
}

func host(address string) netip.Prefix { return forward.HostPrefix(netip.MustParseAddr(address)) }

// ends writes each end's outcome with its last device, or for a drop with its code.
func ends(walk *forward.Walk) string {
	var words []string
	for _, end := range walk.Ends {
		switch {
		case end.Outcome == forward.Dropped:
			words = append(words, string(end.Fault.Code()))
		case end.Outcome == forward.Tunnelled:
			remote := end.Remote
			words = append(words, fmt.Sprintf("VNI %d to %s by %s", remote.RemoteVNI, remote.VTEP, end.Link.Name))
		case end.Link != nil:
			words = append(words, fmt.Sprint(end.Outcome, " at ", end.Link.Name))
		default:
			words = append(words, string(end.Outcome))
		}
	}
	if len(walk.Undecided) > 0 {
		words = append(words, "undecided")
	}
	return strings.Join(words, ", ")
}

func runWalks(t *testing.T, pe func() *kt.Kernel, cases []walkCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			k := pe()
			if c.change != nil {
				c.change(k)
			}
			state := k.State()
			packet := c.packet(state)
			walk := new(forward.Walker).Walk(state, &packet)
			if got := ends(walk); got != c.want {
				t.Errorf("got %q, want %q\n%v\n%v", got, c.want, walk.Steps, walk.Ends[0].Fault)
			}
		})
	}
}

func fromPortToRemote(s *netlinkfib.State) forward.Packet {
	return forward.Packet{
		At: forward.OnLink(s.LinkByName("port")), SourceMAC: kt.MAC(kt.LocalMAC), DestinationMAC: kt.MAC(kt.RemoteMAC),
		Size: 1500,
	}
}

func fromTunnelToLocal(*netlinkfib.State) forward.Packet {
	return forward.Packet{At: forward.InVNI(10), DestinationMAC: kt.MAC(kt.LocalMAC), Size: 1500}
}

func routedOut(s *netlinkfib.State) forward.Packet {
	return forward.Packet{
		At: forward.OnLink(s.LinkByName("port")), ToRouter: true, Source: host(kt.LocalIP),
		Destination: host("203.0.113.130"),
	}
}

func routedIn(*netlinkfib.State) forward.Packet {
	return forward.Packet{
		At: forward.InVNI(100), DestinationMAC: kt.MAC(kt.RouterMAC), Source: host("203.0.113.130"),
		Destination: host(kt.LocalIP),
	}
}

const (
	bridgedToOther = "VNI 10 to 192.0.2.2 by uplink"
	routedToOther  = "VNI 100 to 192.0.2.2 by uplink"
	toPort         = "delivered at port"
)

func TestHealthyPEsDeliver(t *testing.T) {
	cases := []walkCase{
		{"bridged out", nil, fromPortToRemote, bridgedToOther},
		{"bridged in", nil, fromTunnelToLocal, toPort},
		{"routed out", nil, routedOut, routedToOther},
		{"routed in", nil, routedIn, toPort},
	}
	runWalks(t, kt.PE, cases)
	runWalks(t, kt.VLANAwarePE, cases)
}

func TestStepsNameEachStageAndTable(t *testing.T) {
	state := kt.PE().State()
	packet := routedOut(state)
	walk := new(forward.Walker).Walk(state, &packet)
	var got []string
	for _, step := range walk.Path(&walk.Ends[0]) {
		got = append(got, step.String())
	}
	want := []string{
		"port in port",
		"bridge br10",
		"svi br10",
		"route 203.0.113.128/26 in VRF red, via 192.0.2.2, dev br100",
		"neighbor 192.0.2.2 is 02:00:00:00:02:64, dev br100",
		"bridge br100",
		"fdb 02:00:00:00:02:64, dev vx100",
		"tunnel VNI 100 to 192.0.2.2, dev vx100",
		"underlay 192.0.2.0/24 in the default VRF, via 198.51.100.2, dev uplink",
	}
	if !slices.Equal(got, want) {
		t.Errorf("steps:\n%s", strings.Join(got, "\n"))
	}
}

func TestAWarmWalkerAllocatesNothing(t *testing.T) {
	state := kt.VLANAwarePE().State()
	var walker forward.Walker
	for _, packet := range []forward.Packet{routedOut(state), routedIn(state), fromPortToRemote(state)} {
		walker.Walk(state, &packet)
		if allocations := testing.AllocsPerRun(10, func() { walker.Walk(state, &packet) }); allocations > 0 {
			t.Errorf("%v allocations", allocations)
		}
	}
}

func TestAFloodIsBounded(t *testing.T) {
	k := kt.PE()
	for i := range 2 * forward.MaxEnds {
		k.Port(fmt.Sprint("swp", i), "br10")
	}
	walk := new(forward.Walker).Walk(k.State(), &forward.Packet{At: forward.InVNI(10), DestinationMAC: forward.Broadcast})
	if !walk.Truncated || len(walk.Ends) != forward.MaxEnds {
		t.Errorf("%d ends, truncated %t", len(walk.Ends), walk.Truncated)
	}
}
