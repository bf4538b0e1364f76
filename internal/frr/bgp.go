package frr

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// ErrNoBGP is returned where bgpd runs but has no instance that faces the fabric.
var ErrNoBGP = errors.New(`FRR has no "router bgp" in the default VRF, nor one with EVPN neighbours in another`)

// DefaultVRF is FRR's name for it.
const DefaultVRF = "default"

// BGP is the instance that faces the fabric: the one with EVPN neighbours, or else the default VRF's.
type BGP struct {
	VRF      string
	ASN      ASN
	RouterID netip.Addr
	// Neighbors are keyed by their names.
	Neighbors map[string]Neighbor
}

// Heading is the line that opens the instance in FRR's configuration.
func (b BGP) Heading() string {
	if b.VRF == DefaultVRF {
		return "router bgp " + b.ASN.Text
	}
	return "router bgp " + b.ASN.Text + " vrf " + b.VRF
}

// An ASN keeps the notation in which FRR prints it. From FRR 9 on that may have a dot (RFC 5396).
type ASN struct {
	Number uint32
	Text   string
}

// UnmarshalJSON takes a number or a string.
func (a *ASN) UnmarshalJSON(data []byte) (err error) {
	a.Text = strings.Trim(string(data), `"`)
	a.Number, err = evpn.ParseASN(a.Text)
	return err
}

// Neighbor is a BGP neighbour as FRR sees it.
type Neighbor struct {
	// Name is its address, or its interface where unnumbered.
	Name        string
	Internal    bool
	Shutdown    bool
	Established bool
	PeerGroup   string
	// Local is FRR's address in the session, once that has been up.
	Local netip.Addr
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
	{message.IPv4Unreachability, "ipv4Unreachability", "ipv4 unreachability"},
	{message.IPv6Unreachability, "ipv6Unreachability", "ipv6 unreachability"},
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
	ASN      ASN        `json:"localAS"`
	RouterID netip.Addr `json:"routerId"`
}

type bgpVRFs struct {
	VRFs map[string]struct {
		Peers int `json:"numConfiguredPeers"`
	} `json:"vrfs"`
}

type bgpNeighbor struct {
	Internal bool                  `json:"nbrInternalLink"`
	Shutdown bool                  `json:"adminShutDown"`
	State    string                `json:"bgpState"`
	Group    string                `json:"peerGroup"`
	Local    string                `json:"hostLocal"` // "Unknown" before the first session
	Families map[string]Activation `json:"addressFamilyInfo"`
}

// BGP reads the instance that faces the fabric.
func (c Client) BGP(ctx context.Context) (BGP, error) { return readBGP(ctx, c.show) }

func readBGP(ctx context.Context, show showFunc) (BGP, error) {
	all, err := showJSON[bgpVRFs](ctx, show, BGPD, "show bgp vrfs json")
	if err != nil {
		return BGP{}, err
	}
	var fallback BGP
	if _, exists := all.VRFs[DefaultVRF]; exists {
		fallback, err = readInstance(ctx, show, DefaultVRF)
		if err != nil || fallback.hasEVPNNeighbor() {
			return fallback, err
		}
	}
	for _, vrf := range slices.Sorted(maps.Keys(all.VRFs)) {
		if vrf == DefaultVRF || all.VRFs[vrf].Peers == 0 {
			continue
		}
		instance, err := readInstance(ctx, show, vrf)
		if err != nil || instance.hasEVPNNeighbor() {
			return instance, err
		}
	}
	if fallback.VRF == "" {
		return BGP{}, ErrNoBGP
	}
	return fallback, nil
}

func readInstance(ctx context.Context, show showFunc, vrf string) (BGP, error) {
	// Every table's heading has the AS, neighbours or not, and this table is all but always empty.
	table, tableErr := showJSON[bgpTable](ctx, show, BGPD, "show bgp vrf "+vrf+" ipv4 multicast json")
	neighbors, err := showJSON[map[string]bgpNeighbor](ctx, show, BGPD, "show bgp vrf "+vrf+" neighbors json")
	if err := errors.Join(tableErr, err); err != nil {
		return BGP{}, err
	}
	bgp := BGP{VRF: vrf, ASN: table.ASN, RouterID: table.RouterID, Neighbors: map[string]Neighbor{}}
	for name, n := range neighbors {
		bgp.Neighbors[name] = n.neighbor(name)
	}
	return bgp, nil
}

func (n bgpNeighbor) neighbor(name string) Neighbor {
	local, _ := netip.ParseAddr(n.Local)
	neighbor := Neighbor{
		Name:        name,
		PeerGroup:   n.Group,
		Local:       local,
		Internal:    n.Internal,
		Shutdown:    n.Shutdown,
		Established: n.State == "Established",
		Families:    map[message.Family]Activation{},
	}
	for _, known := range familyNames {
		if activation, ok := n.Families[known.json]; ok {
			neighbor.Families[known.family] = activation
		}
	}
	return neighbor
}

func (b BGP) hasEVPNNeighbor() bool {
	for _, neighbor := range b.Neighbors {
		if _, active := neighbor.Families[message.EVPN]; active {
			return true
		}
	}
	return false
}
