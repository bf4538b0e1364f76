package frr

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// ErrNoBGP is returned where bgpd runs but has no instance in the default VRF.
var ErrNoBGP = errors.New(`FRR has no "router bgp" in the default VRF`)

// BGP is the BGP instance of the default VRF.
type BGP struct {
	ASN      uint32
	RouterID netip.Addr
	// AdvertisesVNIs tells whether advertise-all-vni is on.
	AdvertisesVNIs bool
	// Neighbors are keyed by address, or by interface where unnumbered.
	Neighbors map[string]Neighbor
}

// Neighbor is a BGP neighbour as FRR sees it.
type Neighbor struct {
	Internal bool
	Shutdown bool
	// Families are those that are activated.
	Families map[message.Family]Activation
}

// Activation holds a neighbour's settings in one family.
type Activation struct {
	ReflectorClient bool `json:"routeReflectorClient"`
}

type familyName struct {
	family        message.Family
	json, keyword string
}

var familyNames = []familyName{
	{message.EVPN, "l2VpnEvpn", "l2vpn evpn"},
	{message.IPv4VPN, "ipv4Vpn", "ipv4 vpn"},
	{message.IPv6VPN, "ipv6Vpn", "ipv6 vpn"},
	{message.IPv4Labeled, "ipv4LabeledUnicast", "ipv4 labeled-unicast"},
	{message.IPv6Labeled, "ipv6LabeledUnicast", "ipv6 labeled-unicast"},
	{message.IPv4Unicast, "ipv4Unicast", "ipv4 unicast"},
	{message.IPv6Unicast, "ipv6Unicast", "ipv6 unicast"},
}

// Keyword returns what follows "address-family" in FRR's configuration, or ""
// for a family that FRR lacks.
func Keyword(family message.Family) string {
	if i := slices.IndexFunc(familyNames, func(n familyName) bool { return n.family == family }); i >= 0 {
		return familyNames[i].keyword
	}
	return ""
}

type bgpTable struct {
	ASN      uint32     `json:"localAS"`
	RouterID netip.Addr `json:"routerId"`
}

type bgpVNIs struct {
	AdvertiseAll string `json:"advertiseAllVnis"`
}

type bgpNeighbor struct {
	Internal bool                  `json:"nbrInternalLink"`
	Shutdown bool                  `json:"adminShutDown"`
	Families map[string]Activation `json:"addressFamilyInfo"`
}

// BGP reads the BGP instance of the default VRF.
func (c Client) BGP(ctx context.Context) (BGP, error) { return readBGP(ctx, c.show) }

func readBGP(ctx context.Context, show showFunc) (BGP, error) {
	vrfs, err := showJSON[struct{ VRFs map[string]struct{} }](ctx, show, BGPD, "show bgp vrfs json")
	if err != nil {
		return BGP{}, err
	}
	if _, ok := vrfs.VRFs["default"]; !ok {
		return BGP{}, ErrNoBGP
	}
	// Every table's heading has the AS, neighbours or not, and this table is all but always empty.
	table, tableErr := showJSON[bgpTable](ctx, show, BGPD, "show bgp ipv4 multicast json")
	vnis, vnisErr := showJSON[bgpVNIs](ctx, show, BGPD, "show bgp l2vpn evpn vni json")
	neighbors, err := showJSON[map[string]bgpNeighbor](ctx, show, BGPD, "show bgp neighbors json")
	if err := errors.Join(tableErr, vnisErr, err); err != nil {
		return BGP{}, err
	}
	bgp := BGP{ASN: table.ASN, RouterID: table.RouterID, AdvertisesVNIs: vnis.AdvertiseAll == "Enabled", Neighbors: map[string]Neighbor{}}
	for name, n := range neighbors {
		neighbor := Neighbor{Internal: n.Internal, Shutdown: n.Shutdown, Families: map[message.Family]Activation{}}
		for _, known := range familyNames {
			if activation, ok := n.Families[known.json]; ok {
				neighbor.Families[known.family] = activation
			}
		}
		bgp.Neighbors[name] = neighbor
	}
	return bgp, nil
}
