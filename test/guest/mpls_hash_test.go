package guest_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/validate"
)

// hashCase is a packet through label 120 of p1, whose next hops push 901 to 905.
type hashCase struct {
	name        string
	labels      []evpn.Label
	destination string
	routerAlert bool
	// steered tells whether the destination address chooses the next hop.
	steered bool
}

const (
	hashFlows        = 64
	loop4, loop6     = "127.0.0.1", "::ffff:127.0.0.1"
	firstHashedLabel = 901
)

var hashCases = []hashCase{
	{"IPv4", []evpn.Label{120}, loop4, false, true},
	{"IPv4 with Router Alert", []evpn.Label{120}, loop4, true, true},
	{"IPv6", []evpn.Label{120}, loop6, false, true},
	{"IPv6 with Router Alert", []evpn.Label{120}, loop6, true, true},
	{"explicit null", []evpn.Label{120, 0}, loop4, false, true},
	{"below a label that ends here", []evpn.Label{111, 120, 17}, loop4, false, true},
	{"four labels", []evpn.Label{120, 17, 18, 19}, loop4, false, true},
	{"five labels", []evpn.Label{120, 17, 18, 19, 20}, loop4, false, false},
	{"five other labels", []evpn.Label{120, 17, 18, 21, 20}, loop4, false, false},
	{"GAL", []evpn.Label{120, 17, evpn.GAL}, loop4, false, false},
	{"GAL under another label", []evpn.Label{120, 18, evpn.GAL}, loop4, false, false},
	{"entropy label", []evpn.Label{120, evpn.EntropyLabelIndicator, 4711, 17}, loop4, false, false},
	{"another entropy label", []evpn.Label{120, evpn.EntropyLabelIndicator, 4712, 17}, loop4, false, false},
}

// hashes compares what a mapping promises with what the kernel does to real packets.
func (d *diamond) hashes(t *testing.T) {
	labtest.Must(t, ipBatch(d.p1, `link add sink up type dummy
link add doomed up type dummy
-M 120 nexthop as 901 dev sink nexthop as 902 dev doomed nexthop as 903 dev sink nexthop as 904 dev sink nexthop as 905 dev sink`))
	p, next := d.newPeer(t), sniff(t, d.p1.Namespace)
	compare := func(c hashCase, alive int) {
		promised := p.promises(t, c, alive)
		taken := map[evpn.Label]bool{}
		for destination, want := range promised {
			request := c.request(destination)
			request.ReplyMode = echo.ReplyNone
			p.send(t, request)
			if got := nextHashedLabel(next); got != want {
				t.Fatalf("%s: the mapping promises label %d for %s, but the kernel took %d", c.name, want, destination, got)
			}
			taken[want] = true
		}
		if len(promised) != hashFlows || c.steered && len(taken) != alive || !c.steered && len(taken) != 1 {
			t.Errorf("%s: %d destinations were promised, and took %d next hops", c.name, len(promised), len(taken))
		}
	}
	for _, c := range hashCases {
		compare(c, 5)
	}
	labtest.Must(t, d.p1.SetDown("doomed"))
	compare(hashCases[0], 4)
}

func (c hashCase) request(destination netip.Addr) lsrRequest {
	r := askFor(pe2FEC, labelStack(255, c.labels...))
	r.ip = echo.Datagram{Dst: netip.AddrPortFrom(destination, echo.Port), RouterAlert: c.routerAlert}
	return r
}

// promises asks p1 which label each destination would leave with.
func (p *lsrPeer) promises(t *testing.T, c hashCase, alive int) map[netip.Addr]evpn.Label {
	t.Helper()
	offered := []netip.Addr{netip.MustParseAddr(c.destination)}
	for len(offered) < hashFlows {
		offered = append(offered, offered[len(offered)-1].Next())
	}
	set, err := echo.AddressSet(nil, offered)
	labtest.Must(t, err)
	request := c.request(offered[0])
	request.labels[0].TTL, request.Downstreams = 1, []echo.Downstream{{Address: echo.AllRouters(offered[0].Is6()), Multipath: set}}
	var reply lsrReply
	labtest.Eventually(t, func() error {
		p.send(t, request)
		if reply = p.receive(t); len(reply.Downstreams) != alive {
			return fmt.Errorf("%s: code %d with %d mappings, want %d", c.name, reply.ReturnCode, len(reply.Downstreams), alive)
		}
		return nil
	})
	promised := map[netip.Addr]evpn.Label{}
	for _, mapping := range reply.Downstreams {
		for _, destination := range mapping.Multipath.AppendAddresses(nil) {
			promised[destination] = mapping.Labels[0].Label
		}
	}
	return promised
}

func nextHashedLabel(next func() ([]byte, bool)) evpn.Label {
	for {
		frame, outgoing := next()
		if header, packet, err := echo.ParseEthernet(frame); err == nil && outgoing && header.Type == echo.EtherTypeMPLS {
			if labels, _, err := echo.ParseLabels(packet, new([echo.MaxLabels]echo.LabelEntry)); err == nil && labels[0].Label >= firstHashedLabel {
				return labels[0].Label
			}
		}
	}
}

// allocations validates against the kernels of the diamond, as a responder there does.
func (d *diamond) allocations(t *testing.T) {
	tunnel := fec.FEC{Type: fec.TypeRSVPv4, IP: d.pe2.RouterID, RSVP: fec.RSVP{TunnelID: 7}}
	split, site := fec.LDP(netip.MustParsePrefix("192.0.2.52/32")), fec.VPN(evpn.RD{}, netip.MustParsePrefix("203.0.113.16/28"))
	bindings := validate.NewBindings([]validate.Binding{
		{FEC: tunnel, Label: evpn.ImplicitNull, HasLabel: true}, {FEC: pe2FEC, Label: 502, HasLabel: true},
		{FEC: split, Label: 103, HasLabel: true, OutLabels: []evpn.Label{999}, NextHop: netip.MustParseAddr("198.51.100.6")},
	})
	destination := netip.MustParseAddr(loop4)
	set, err := echo.AddressSet(nil, []netip.Addr{destination, destination.Next()})
	labtest.Must(t, err)
	for _, c := range []struct {
		router int
		link   string
		fec    fec.FEC
		labels []echo.LabelEntry
		want   echo.ReturnCode
	}{
		{1, "pe1", split, labelStack(1, 103), echo.CodeLabelSwitched},
		{1, "pe1", split, labelStack(1, 199), echo.CodeNoLabelEntry},
		{4, "p2", tunnel, nil, echo.CodeEgress},
		{4, "p2", pe2FEC, labelStack(9, 502), echo.CodeEgress},
		{4, "p2", split, nil, echo.CodeLabelMismatch},
		{4, "p2", site, labelStack(1, 501), echo.CodeEgress},
	} {
		var mirror *netlinkfib.Mirror
		labtest.Must(t, d.PEs[c.router].Do(func() (err error) {
			mirror, err = netlinkfib.Open(netlinkfib.Options{})
			return err
		}))
		mirror.Read(func(state *netlinkfib.State) {
			v := &validate.Validator{Sources: validate.Sources{FIB: state, Bindings: bindings}}
			at := &validate.Arrival{
				Encapsulation: bgpview.MPLS, Labels: c.labels, Link: state.LinkByName(c.link).Index,
				Source: d.pe1.RouterID, Destination: destination,
			}
			request := &echo.Message{FECs: []fec.FEC{c.fec}, DiagnosisRoom: echo.DefaultDiagnosisRoom}
			request.Downstreams = []echo.Downstream{{Address: echo.AllRouters(false), Multipath: set}}
			reply := new(echo.Message)
			allocations := testing.AllocsPerRun(100, func() {
				reply.Reset()
				v.EndsHere(request, at)
				v.Validate(request, at, reply)
			})
			if allocations > 0 || reply.ReturnCode != c.want {
				t.Errorf("%s under %v: code %d with %v allocations, want code %d with none",
					c.fec, c.labels, reply.ReturnCode, allocations, c.want)
			}
		})
		labtest.Must(t, mirror.Close())
	}
}
