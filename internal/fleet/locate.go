package fleet

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// maxFollowed bounds the MACs of one address that are looked for in turn.
const maxFollowed = 4

// A Search names a host.
type Search struct {
	// Target is an address or a MAC.
	Target string `json:"target"`
	// EVI confines the search to a VNI, or to a name or device of the asking PE.
	EVI string `json:"evi,omitempty"`
	// From is the one member to ask, or zero for all.
	From netip.Addr `json:"from,omitzero"`
}

// A Location is where a host is in the fabric. It is OK if the host was found, and only once in each VNI.
type Location struct {
	Verdict
	Target string  `json:"target"`
	Places []Place `json:"places"`
	// Lost is the port that the host last left, if it has moved or was not found. Its Since is when it went.
	Lost []Place `json:"lost,omitempty"`
	// Moves are the recent ones, the oldest first.
	Moves []Event `json:"moves"`
}

// A Locator finds hosts.
type Locator struct {
	Fleet  *Fleet
	Local  *Local
	Roster Roster
	// Sight calls [Local.Sight] on a member.
	Sight func(ctx context.Context, member Member, target string) (Sighting, error)
}

// Locate asks every member. An error is a fault in the request.
func (l Locator) Locate(ctx context.Context, search Search) (Location, error) {
	host, err := parseHost(search.Target)
	if err != nil {
		return Location{}, err
	}
	selects, err := l.Local.selection(search.EVI)
	if err != nil {
		return Location{}, err
	}
	roster := l.Roster
	switch member, known := roster.Member(search.From); {
	case search.From.IsValid() && !known:
		return Location{}, fmt.Errorf("%s is no PE that BGP knows: lsp-ping fleet lists them", search.From)
	case search.From.IsValid():
		roster.Members = []Member{member}
	case l.Fleet.Key() == nil:
		roster.Members = []Member{roster.Self()}
	}
	answers := l.ask(ctx, roster, host)
	seen := collect(answers)
	// The PE of a host that is only bridged has no ARP entry for it, but a gateway on another PE may.
	for _, binding := range seen.unplaced() {
		seen.follow(binding, host.prefix.Addr(), collect(l.ask(ctx, answers.answered(), target{mac: binding.MAC})))
	}
	location := seen.within(selects)
	location.Target = host.String()
	faults := location.faults()
	found := withoutWitness(finding.At(finding.Local, faults))
	if l.Fleet.Key() == nil {
		found = append(found, Finding{Finding: finding.FleetOthersNotAsked().At(finding.Local)})
	}
	location.Verdict = conclude(answers, len(faults) == 0, found)
	return location, nil
}

func (l Locator) ask(ctx context.Context, roster Roster, host target) Answers[Sighting] {
	return Gather(ctx, l.Fleet, roster, func(ctx context.Context, member Member) (Sighting, error) {
		return l.Sight(ctx, member, host.String())
	}, nil)
}

// A selection tells the VNIs, and the routed ports of a VRF, that a search is for.
type selection func(vni evpn.VNI, vrf string) bool

// selection reads a word for an EVI as it is meant on this PE.
func (l *Local) selection(word string) (selection, error) {
	if word == "" {
		return func(evpn.VNI, string) bool { return true }, nil
	}
	var (
		ref  directory.Ref
		err  error
		vnis []evpn.VNI
	)
	l.Directory.Read(func(d directory.Directory) {
		ref, err = d.Resolve(word)
		vnis = []evpn.VNI{evpn.VNI(ref.Service.ID)}
		for _, tunnel := range d.Kernel.Tunnels() {
			if ref.Selects(directory.OfTunnel(tunnel)) {
				vnis = append(vnis, tunnel.VNI)
			}
		}
	})
	return func(vni evpn.VNI, vrf string) bool {
		return vni != 0 && slices.Contains(vnis, vni) || ref.Table != 0 && ref.Device.Name == vrf
	}, err
}

func (l *Location) faults() []finding.Fault {
	if len(l.Places) == 0 {
		return []finding.Fault{finding.FleetHostNotFound(l.Target)}
	}
	return duplicatesAndFlaps(l.Places, l.Moves, time.Now())
}
