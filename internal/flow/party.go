package flow

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
)

// A party is one end of the conversation.
type party struct {
	// Host is its likeliest place. It has only the address if there is none.
	hop.Host
	// places are all in that tenant: a multihomed host has several.
	places []fleet.Place
	// lost tells that it was there, and that no PE has it now.
	lost bool
}

func (p party) isLocated() bool { return len(p.places) > 0 }

// at returns the party as a PE has it, if that is one of its places.
func (p party) at(pe netip.Addr) (party, bool) {
	i := slices.IndexFunc(p.places, func(place fleet.Place) bool { return place.PE == pe })
	if i < 0 {
		return p, false
	}
	p.Host = hostAt(p.Address, p.places[i])
	return p, true
}

// sharesTenant reports whether two parties are surely in one bridge domain or one VRF.
func (p party) sharesTenant(other party) bool {
	return p.isLocated() && other.isLocated() && closeness(p.places[0], other.places) > 0
}

// evi names the party's routing table on its PE.
func (p party) evi() string {
	if p.VNI != 0 {
		return strconv.Itoa(int(p.VNI))
	}
	return p.places[0].VRF
}

func hostAt(address netip.Addr, place fleet.Place) hop.Host {
	return hop.Host{
		Address: address, PE: place.PE, Port: place.Port, VLAN: place.VLAN, VNI: place.VNI,
		MAC: place.MAC, VTEP: place.VTEP, Gateway: place.Gateway,
	}
}

// findParties locates both ends. One that is silent is first asked for by ARP or ND.
func (t *trace) findParties(ctx context.Context) error {
	if err := t.locate(ctx); err != nil {
		return err
	}
	missing := func(p party) bool { return !p.isLocated() || p.lost }
	if t.request.Live || !missing(t.source) && !missing(t.destination) {
		return nil
	}
	if missing(t.source) {
		_, _ = t.seek(ctx, t.destination, t.opening.Flow.Reverse()) // Only its requests matter here.
	}
	if missing(t.destination) {
		_, _ = t.seek(ctx, t.source, t.opening.Flow)
	}
	return t.locate(ctx)
}

func (t *trace) locate(ctx context.Context) error {
	source := t.opening.Flow.Source.Addr()
	destination := t.opening.Flow.Destination.Addr()
	var sources, destinations fleet.Location
	var searches errgroup.Group
	searches.Go(func() (err error) {
		sources, err = t.search(ctx, source, t.request.EVI)
		return err
	})
	searches.Go(func() (err error) {
		destinations, err = t.search(ctx, destination, "")
		return err
	})
	if err := searches.Wait(); err != nil {
		return err
	}
	var rivals []fleet.Place
	t.source, rivals = choose(source, sources, slices.Concat(destinations.Places, destinations.Lost), t.roster.Self().PE)
	t.destination, _ = choose(destination, destinations, t.source.places, t.source.PE)
	switch {
	case len(rivals) > 0:
		return fmt.Errorf("%s is in %s and in %s: choose one with --evi",
			source, tenantOf(t.source.places[0]), tenantOf(rivals[0]))
	case t.source.Gateway:
		return fmt.Errorf("%s is an address of the PE %s itself: the source must be a host", source, t.source.PE)
	}
	return nil
}

// search asks the fleet. Of a PE that BGP does not tell of, this kernel's own entries may.
func (t *trace) search(ctx context.Context, address netip.Addr, evi string) (fleet.Location, error) {
	found, err := t.fleet.Locate(ctx, fleet.Search{Target: address.String(), EVI: evi})
	if err != nil || len(found.Places) > 0 {
		return found, err
	}
	reply, err := t.call(ctx, t.roster.Self().PE, hop.Call{Find: address})
	for _, host := range reply.Found {
		if _, isMember := t.roster.Member(host.PE); !isMember {
			found.Places = append(found.Places, fleet.Place{PE: host.PE, VTEP: host.VTEP, VNI: host.VNI, MAC: host.MAC})
		}
	}
	return found, err
}

// choose picks the tenant in which an address is closest to the other end, and
// there the place on a preferred PE. Rivals are as close, in other tenants.
func choose(address netip.Addr, found fleet.Location, others []fleet.Place, preferred netip.Addr) (party, []fleet.Place) {
	chosen := party{Host: hop.Host{Address: address}, lost: len(found.Places) == 0 && len(found.Lost) > 0}
	places := slices.Concat(found.Places, found.Lost)
	if len(places) == 0 {
		return chosen, nil
	}
	merit := func(p fleet.Place) int {
		switch {
		case p.PE == preferred:
			return 2
		case p.Port != "":
			return 1
		}
		return 0
	}
	slices.SortStableFunc(places, func(a, b fleet.Place) int {
		return cmp.Or(cmp.Compare(closeness(b, others), closeness(a, others)), cmp.Compare(merit(b), merit(a)))
	})
	best := places[0]
	chosen.Host = hostAt(address, best)
	var rivals []fleet.Place
	for _, place := range places {
		if tenantOf(place) == tenantOf(best) {
			chosen.places = append(chosen.places, place)
		} else if closeness(place, others) == closeness(best, others) {
			rivals = append(rivals, place)
		}
	}
	return chosen, rivals
}

// closeness is 2 in the VNI of another place, 1 in its VRF, and else 0.
func closeness(place fleet.Place, others []fleet.Place) int {
	switch {
	case slices.ContainsFunc(others, func(o fleet.Place) bool { return o.VNI != 0 && o.VNI == place.VNI }):
		return 2
	case slices.ContainsFunc(others, func(o fleet.Place) bool { return o.VRF == place.VRF }):
		return 1
	}
	return 0
}

func tenantOf(place fleet.Place) string {
	if place.VNI != 0 {
		return fmt.Sprint("VNI ", place.VNI)
	}
	return cmp.Or(place.VRF, "the default VRF")
}
