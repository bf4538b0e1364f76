package validate_test

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

func ldpFEC(prefix string) fec.FEC { return fec.LDP(netip.MustParsePrefix(prefix)) }

func egressOf(f fec.FEC) validate.Binding {
	return validate.Binding{FEC: f, Label: evpn.ImplicitNull, HasLabel: true}
}

// Requests whose last label the hop before has popped need no MPLS in the kernel.
func TestTransportFECsAfterPenultimateHopPopping(t *testing.T) {
	kernel := newKernel(t, `
ip link add core up type veth peer name wire
ip link set wire up
ip address add 198.51.100.1/30 dev core
ip route add 192.0.2.2 via 198.51.100.2
ip route add blackhole 198.51.100.64/26
ip link add closed up type veth peer name ajar
ip link set ajar up
sysctl -qw net.ipv4.conf.closed.forwarding=0
until ip link show core | grep -q 'state UP'; do sleep 0.05; done
`)
	tunnel := fec.FEC{Type: fec.TypeRSVPv4, IP: self, RSVP: fec.RSVP{TunnelID: 7, LSPID: 3}}
	otherTunnel := tunnel
	otherTunnel.RSVP.TunnelID++
	bindings := validate.NewBindings([]validate.Binding{
		egressOf(ldpFEC("192.0.2.1/32")), egressOf(ldpFEC("192.0.2.2/32")), egressOf(ldpFEC("198.51.100.0/30")), egressOf(ldpFEC("198.51.100.64/26")),
		egressOf(tunnel), {FEC: ldpFEC("192.0.2.3/32"), Label: 16, HasLabel: true},
	})
	for name, c := range map[string]struct {
		fec     fec.FEC
		link    string
		scope   echo.Scope
		want    echo.ReturnCode
		finding validate.Code
	}{
		"its own address":             {ldpFEC("192.0.2.1/32"), "core", echo.ScopeBoth, 3, ""},
		"generic takes any protocol":  {fec.Generic(netip.MustParsePrefix("192.0.2.1/32")), "core", echo.ScopeBoth, 3, ""},
		"another protocol's FEC":      {fec.SR(netip.MustParsePrefix("192.0.2.1/32"), fec.ProtocolAny), "core", echo.ScopeBoth, 4, validate.NotInRIB},
		"the longest match":           {wild(ldpFEC("198.51.100.2/32"), fec.FieldPrefix), "core", echo.ScopeBoth, 3, ""},
		"forwarding is off":           {ldpFEC("198.51.100.0/30"), "closed", echo.ScopeBoth, 4, validate.ForwardingOff},
		"a router further on":         {ldpFEC("192.0.2.2/32"), "core", echo.ScopeBoth, 4, validate.NotEgress},
		"a blackhole":                 {ldpFEC("198.51.100.64/26"), "core", echo.ScopeBoth, 4, validate.Blackhole},
		"control ignores the kernel":  {ldpFEC("198.51.100.64/26"), "core", echo.ScopeControl, 3, ""},
		"popped too early":            {ldpFEC("192.0.2.3/32"), "core", echo.ScopeBoth, 10, validate.LabelMismatch},
		"a tunnel with wildcards":     {wild(tunnel, fec.FieldIP|fec.FieldTunnelID), "core", echo.ScopeBoth, 3, ""},
		"another tunnel":              {wild(otherTunnel, fec.FieldIP|fec.FieldTunnelID), "core", echo.ScopeBoth, 4, validate.NotInRIB},
		"a pseudowire has no binding": {fec.FEC{Type: fec.TypePW128v4, Pseudowire: fec.Pseudowire{ID: 9}}, "core", echo.ScopeData, 4, validate.NotInRIB},
	} {
		v := &validate.Validator{Sources: validate.Sources{FIB: kernel, Bindings: bindings}}
		at := &validate.Arrival{Encapsulation: bgpview.MPLS, Link: kernel.LinkByName(c.link).Index, Source: other}
		request, reply := newRequest(c.scope, c.fec), new(echo.Message)
		allocations := testing.AllocsPerRun(20, func() {
			reply.Reset()
			v.Validate(request, at, reply)
		})
		var finding validate.Code
		if found := reply.Diagnosis.Findings; len(found) > 0 {
			finding = validate.Code(found[0].Code)
		}
		if reply.ReturnCode != c.want || finding != c.finding || allocations > 0 {
			t.Errorf("%s: code %d, finding %q and %v allocations; want %d, %q and none", name, reply.ReturnCode, finding, allocations, c.want, c.finding)
		}
	}
}
