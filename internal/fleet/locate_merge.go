package fleet

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/history"
)

// sightings are those of all members together.
type sightings struct {
	places   []Place
	lost     []Place
	bindings []Binding
	moves    []Event
}

func collect(answers Answers[Sighting]) sightings {
	var all sightings
	answered := answers.answered()
	for member, sighting := range answers.results {
		for _, place := range sighting.Places {
			place.PE = member.PE
			all.places = append(all.places, place)
		}
		for _, place := range sighting.Lost {
			place.PE = member.PE
			all.lost = append(all.lost, place)
		}
		for _, place := range sighting.Advertised {
			// A PE's own word counts for more than its route.
			_, asked := answered.Member(place.PE)
			if !asked && !slices.ContainsFunc(all.places, place.isSame) {
				all.places = append(all.places, place)
			}
		}
		for _, binding := range sighting.Bindings {
			if !slices.Contains(all.bindings, binding) {
				all.bindings = append(all.bindings, binding)
			}
		}
		all.moves = append(all.moves, eventsOf(member.PE, sighting.Moves)...)
	}
	return all
}

func (p Place) isSame(other Place) bool {
	return p.PE == other.PE && p.VNI == other.VNI && p.MAC == other.MAC
}

// unplaced returns the bindings in VNIs where no PE has the address. Elsewhere another MAC is only a stale entry.
func (s *sightings) unplaced() []Binding {
	bindings := slices.DeleteFunc(slices.Clone(s.bindings), func(b Binding) bool {
		return slices.ContainsFunc(s.places, func(p Place) bool { return p.VNI == b.VNI })
	})
	return bindings[:min(len(bindings), maxFollowed)]
}

func (s *sightings) follow(binding Binding, ip netip.Addr, byMAC sightings) {
	for _, place := range byMAC.places {
		if place.VNI == binding.VNI {
			place.addIP(ip)
			s.places = append(s.places, place)
		}
	}
	s.lost = append(s.lost, byMAC.lost...)
	s.moves = slices.DeleteFunc(s.moves, func(e Event) bool { return e.Kind == history.MACMoved && e.MAC == binding.MAC })
	for _, move := range byMAC.moves {
		if move.Kind == history.MACMoved {
			s.moves = append(s.moves, move)
		}
	}
}

func (s *sightings) within(selects selection) Location {
	isOutside := func(p Place) bool { return !selects(p.VNI, p.VRF) }
	moves := slices.DeleteFunc(foldEvents(s.moves), func(e Event) bool { return !selects(e.VNI, "") })
	location := Location{
		Places: append([]Place{}, slices.DeleteFunc(s.places, isOutside)...),
		Moves:  moves[max(len(moves)-maxMoves, 0):],
	}
	slices.SortFunc(location.Places, comparePlaces)
	if lost := slices.DeleteFunc(s.lost, isOutside); len(lost) > 0 && (len(location.Places) == 0 || len(moves) > 0) {
		location.Lost = []Place{slices.MaxFunc(lost, func(a, b Place) int { return a.Since.Compare(b.Since) })}
	}
	return location
}
