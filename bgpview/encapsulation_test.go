package bgpview

import (
	"encoding/hex"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// announcement is a type 2 route, of a MAC that its label field and next hop tell from the others.
type announcement struct {
	from      netip.Addr
	field     evpn.LabelField
	target    string
	tunnel    uint16
	routerMAC bool
}

func (a announcement) mac() evpn.MAC { return macOf(int(a.field)<<8 | int(a.from.As4()[3])) }

func (a announcement) update(t *testing.T) *message.Update {
	run := message.NLRI{Family: message.EVPN, NextHop: a.from}
	run.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.MACIP, MAC: a.mac(), Label1: a.field}})
	target, err := evpn.ParseRouteTarget(a.target)
	must(t, err)
	communities := []message.ExtendedCommunity{message.RouteTargetCommunity(target)}
	if a.tunnel != 0 {
		communities = append(communities, message.EncapsulationCommunity(a.tunnel))
	}
	if a.routerMAC {
		communities = append(communities, message.RouterMACCommunity(macOf(1)))
	}
	return &message.Update{Reach: []message.NLRI{run}, Attributes: message.Attributes{ExtendedCommunities: communities}}
}

// settle lets a view in a synctest bubble review its routes.
func settle() { time.Sleep(time.Second) }

func TestRoutesThatNameNoEncapsulation(t *testing.T) {
	const either = 10001 // VNI 10001, or label 625 with the bottom-of-stack bit
	var (
		hasIt      = DataPlane{VNIs: map[evpn.VNI]Encapsulation{either: VXLAN}, MPLS: true}
		onlyVXLAN  = DataPlane{VNIs: map[evpn.VNI]Encapsulation{10: VXLAN}}
		both       = DataPlane{VNIs: onlyVXLAN.VNIs, MPLS: true}
		geneve     = DataPlane{VNIs: map[evpn.VNI]Encapsulation{either: Geneve}}
		route      = announcement{from: pe2, field: either, target: "65000:1"}
		ownVXLAN   = announcement{from: pe1, field: 10, target: "65000:1", tunnel: message.TunnelVXLAN}
		ownMPLS    = announcement{from: pe1, field: evpn.Label(700).Field(), target: "65000:1"}
		ownOtherVX = announcement{from: pe1, field: either, target: "65000:2", tunnel: message.TunnelVXLAN}
		itsVXLAN   = announcement{from: pe2, field: 10, target: "65000:2", tunnel: message.TunnelVXLAN}
	)
	for name, test := range map[string]struct {
		kernel  DataPlane
		others  []announcement
		assumed Encapsulation
		route   announcement
		want    Encapsulation
	}{
		"no evidence":                    {route: route, want: MPLS},
		"the kernel has the VNI":         {kernel: hasIt, route: route, want: VXLAN},
		"on a Geneve device":             {kernel: geneve, route: route, want: Geneve},
		"a foreign VNI on a VXLAN PE":    {kernel: onlyVXLAN, route: route, want: VXLAN},
		"a foreign label on a mixed PE":  {kernel: both, route: route, want: MPLS},
		"a downstream-assigned VNI":      {kernel: both, others: []announcement{ownVXLAN}, route: route, want: VXLAN},
		"a label that looks like a VNI":  {kernel: hasIt, others: []announcement{ownMPLS, ownOtherVX}, route: route, want: MPLS},
		"its PE's communities arrive":    {kernel: hasIt, others: []announcement{itsVXLAN}, route: route, want: MPLS},
		"a target made from the VNI":     {kernel: both, route: announcement{from: pe2, field: either, target: "65002:10001"}, want: VXLAN},
		"a field that is no label":       {kernel: both, route: announcement{from: pe2, field: 10010, target: "65000:1"}, want: VXLAN},
		"a router MAC":                   {kernel: both, route: announcement{pe2, either, "65000:1", 0, true}, want: VXLAN},
		"the operator says MPLS":         {kernel: hasIt, assumed: MPLS, route: route, want: MPLS},
		"the operator says VXLAN":        {assumed: VXLAN, route: route, want: VXLAN},
		"a community outranks the key":   {kernel: hasIt, assumed: VXLAN, route: announcement{pe2, either, "65000:1", message.TunnelMPLS, false}, want: MPLS},
		"Geneve is read as what it says": {route: announcement{pe2, either, "65000:1", message.TunnelGeneve, false}, want: Geneve},
		"and so is GPE":                  {route: announcement{pe2, either, "65000:1", message.TunnelGPE, false}, want: GPE},
		"and NVGRE":                      {route: announcement{pe2, either, "65000:1", message.TunnelNVGRE, false}, want: NVGRE},
	} {
		for order, routeFirst := range map[string]bool{"evidence first": false, "route first": true} {
			t.Run(name+"/"+order, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					v, s := onPE1(Options{})
					if routeFirst {
						must(t, v.Update(s, test.route.update(t)))
					}
					for _, other := range test.others {
						must(t, v.Update(s, other.update(t)))
					}
					v.SetDataPlane(test.kernel)
					v.AssumeEncapsulation(test.assumed)
					if !routeFirst {
						must(t, v.Update(s, test.route.update(t)))
					}
					settle()
					service := VNIService(test.route.field.VNI())
					if test.want == MPLS {
						service = LabelService(test.route.field.Label())
					}
					got := lookupOne(t, v, Query{Kind: MACIP, MAC: test.route.mac(), Service: service})
					equal(t, "encapsulation", got.Path.Encapsulation, test.want)
					equal(t, "inferred", got.Path.Inferred, test.route.tunnel == 0)
					v.Configured(nil)
					settle()
					wantEmpty(t, v)
				})
			})
		}
	}
}

func TestDecisionFollowsEvidenceThatGoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v, s := onPE1(Options{})
		route := announcement{from: pe2, field: 10001, target: "65000:1"}
		own := announcement{from: pe1, field: 10, target: "65000:1", tunnel: message.TunnelVXLAN}
		service := func() Service {
			found := lookupOne(t, v, Query{Kind: MACIP, MAC: route.mac()})
			return found.Service()
		}
		must(t, v.Update(s, route.update(t)))
		must(t, v.Update(s, own.update(t)))
		v.EndOfRIB(s, message.EVPN)
		equal(t, "at End-of-RIB", service(), VNIService(10001))
		must(t, v.Update(s, withdrawn(own.update(t))))
		settle()
		equal(t, "without the EVI", service(), LabelService(625))
	})
}

func rawAttribute(t testing.TB, code uint8, text string) message.Attributes {
	value, err := hex.DecodeString(text)
	must(t, err)
	flags := uint8(message.FlagOptional | message.FlagTransitive)
	return message.Attributes{Unknown: []message.RawAttribute{{Flags: flags, Code: code, Value: value}}}
}

func TestTunnelEncapsulationAttribute(t *testing.T) {
	v, s := onPE1(Options{})
	u := hosts(pe2, 0, 1)
	u.Attributes = rawAttribute(t, 23, "00020000"+"00130003"+"040100") // GRE, then Geneve with a sub-TLV
	must(t, v.Update(s, u))
	route := lookupOne(t, v, Query{Kind: MACIP, MAC: macOf(0), Service: VNIService(10)})
	equal(t, "encapsulation", route.Path.Encapsulation, Geneve)
}

// serviceTLV has the SID 2001:db8:0:2:: and ends with the transposition's length and offset.
func serviceTLV(serviceType, transposition string) string {
	return serviceType + "002200" + "01001e00" + "20010db8000000020000000000000000" + "00001300" + "01000628181000" + transposition
}

func TestSRv6RoutesHaveSIDsAndNoLabel(t *testing.T) {
	vpn := message.NLRI{Family: message.IPv4VPN, NextHop: pe2}
	vpn.AppendPrefix(message.PrefixRoute{Label: 0x01230, Prefix: prefix("203.0.113.0/24")})
	host := message.NLRI{Family: message.EVPN, NextHop: pe2}
	host.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.MACIP, Label1: 0xabcdef, Label2: 0x004200, HasLabel2: true}})
	for name, test := range map[string]struct {
		run       message.NLRI
		attribute string
		l2, l3    netip.Addr
	}{
		"whole":      {run: vpn, attribute: serviceTLV("05", "0000"), l3: addr("2001:db8:0:2::")},
		"transposed": {run: vpn, attribute: serviceTLV("05", "1040"), l3: addr("2001:db8:0:2:123::")},
		"EVPN": {
			run: host, attribute: serviceTLV("06", "1844") + serviceTLV("05", "1040"),
			l2: addr("2001:db8:0:2:abc:def0::"), l3: addr("2001:db8:0:2:42::"),
		},
	} {
		t.Run(name, func(t *testing.T) {
			v, s := onPE1(Options{})
			u := &message.Update{Reach: []message.NLRI{test.run}, Attributes: rawAttribute(t, 40, test.attribute)}
			must(t, v.Update(s, u))
			routes, _ := v.Page(0, make([]Route, 1))
			l2, l3 := routes[0].SIDs()
			equal(t, "SIDs", [2]netip.Addr{l2, l3}, [2]netip.Addr{test.l2, test.l3})
			equal(t, "encapsulation", routes[0].Path.Encapsulation, SRv6)
			equal(t, "service", routes[0].Service(), Service{})

			u.Attributes = rawAttribute(t, 40, serviceTLV("05", "1940"))
			must(t, v.Update(s, u))
			equal(t, "routes after a transposition of 25 bits", v.Len(), 0)
		})
	}
}

func FuzzTunnelAttributes(f *testing.F) {
	f.Add(rawAttribute(f, 40, serviceTLV("05", "1040")).Unknown[0].Value)
	f.Fuzz(func(t *testing.T, value []byte) {
		a := message.Attributes{Unknown: []message.RawAttribute{{Code: 23, Value: value}, {Code: 40, Value: value}}}
		statedEncapsulation(&a)
		if sids, _ := a.ServiceSIDs(); sids != nil && !sids.L2.With(1).Is6() && !sids.L3.With(1).Is6() {
			t.Errorf("no SID in %+v", sids)
		}
	})
}
