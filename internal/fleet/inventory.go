package fleet

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
)

// maxItems bounds an inventory.
const maxItems = 1_000_000

// An ItemKind is a kind of thing that a fabric has.
type ItemKind string

// The kinds, in the order in which the loss of one explains that of the next.
const (
	PEItem     ItemKind = "pe"
	PathItem   ItemKind = "path"
	EVIItem    ItemKind = "evi"
	PrefixItem ItemKind = "prefix"
	HostItem   ItemKind = "host"
	MACItem    ItemKind = "mac"
	// CheckItem is a cell or target of a check.
	CheckItem ItemKind = "check"
)

var itemKinds = []ItemKind{PEItem, PathItem, EVIItem, PrefixItem, HostItem, MACItem, CheckItem}

// A Thing is the identity of an item.
type Thing struct {
	Kind ItemKind `json:"kind"`
	Name string   `json:"name"`
	// EVI is a VNI or, under MPLS, whose labels change, the route targets.
	EVI string `json:"evi,omitempty"`
	// From is the PE whose path or check it is.
	From string `json:"from,omitempty"`
}

// An Item is a thing with the PEs that have it, or that it leads to.
type Item struct {
	Thing
	PEs []netip.Addr `json:"pes,omitempty"`
}

// An Inventory is the PEs, EVIs, prefixes and hosts of the fabric, as one PE's BGP view shows them.
type Inventory struct {
	Items []Item `json:"items"`
}

// Inventory lists the view. It fails if that may lack routes, which a comparison would take for lost.
func (l *Local) Inventory() (Inventory, error) {
	found := itemSet{}
	for route := range l.Directory.View().All() {
		found.addRoute(&route)
		if len(found) > maxItems {
			return Inventory{}, fmt.Errorf("the fabric has more than %d hosts and prefixes", maxItems)
		}
	}
	for _, member := range l.advertising() { // Twins have one next hop.
		found.add(Thing{Kind: PEItem, Name: member.PE.String()}, member.PE)
	}
	if doubts := l.doubts(); len(doubts) > 0 {
		return Inventory{}, fmt.Errorf("the fabric cannot be listed: %s", doubts[0].Message)
	}
	return Inventory{found.items()}, nil
}

type itemSet map[Thing][]netip.Addr

func (s itemSet) add(thing Thing, pe netip.Addr) {
	if !slices.Contains(s[thing], pe) {
		s[thing] = append(s[thing], pe)
	}
}

func (s itemSet) addRoute(route *bgpview.Route) {
	if route.Kind > bgpview.VPN || route.Service().IsZero() {
		return
	}
	pe := route.Path.NextHop
	evi := eviOf(route)
	s.add(Thing{Kind: PEItem, Name: pe.String()}, pe)
	// A host's route also names the L3VNI, which would then seem to go with the last host.
	if route.Kind != bgpview.MACIP {
		s.add(Thing{Kind: EVIItem, Name: evi}, pe)
	}
	switch {
	case route.Prefix.IsValid():
		s.add(Thing{Kind: PrefixItem, Name: route.Prefix.String(), EVI: evi}, pe)
	case route.Kind == bgpview.MACIP:
		s.add(Thing{Kind: MACItem, Name: route.MAC.String(), EVI: evi}, pe)
		if route.IP.IsGlobalUnicast() {
			s.add(Thing{Kind: HostItem, Name: route.IP.String(), EVI: evi}, pe)
		}
	}
}

func eviOf(route *bgpview.Route) string {
	if service := route.Service(); service.Encapsulation == bgpview.VXLAN {
		return strconv.Itoa(int(service.ID))
	}
	var targets []string
	for _, target := range route.Path.RouteTargets {
		targets = append(targets, target.String())
	}
	slices.Sort(targets)
	return strings.Join(targets, "+")
}

func (s itemSet) items() []Item {
	items := make([]Item, 0, len(s))
	for _, thing := range slices.SortedFunc(maps.Keys(s), Thing.compare) {
		slices.SortFunc(s[thing], netip.Addr.Compare)
		items = append(items, Item{thing, s[thing]})
	}
	return items
}

func (t Thing) compare(other Thing) int {
	if t.Kind != other.Kind {
		return slices.Index(itemKinds, t.Kind) - slices.Index(itemKinds, other.Kind)
	}
	return cmp.Or(compareNames(t.From, other.From), compareNames(t.EVI, other.EVI), compareNames(t.Name, other.Name))
}

// compareNames puts numbers in their order.
func compareNames(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) }
