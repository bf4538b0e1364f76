package fleet

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// groupBy sorts values into groups, in the order of their first members. The zero key stands for no group.
func groupBy[T any, K comparable](values []T, keyOf func(T) K) [][]T {
	var groups [][]T
	var none K
	index := map[K]int{}
	for _, value := range values {
		key := keyOf(value)
		if key == none {
			continue
		}
		if _, known := index[key]; !known {
			index[key] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], value)
	}
	return groups
}

func (p profiled) String() string { return p.pe.String() }

// borrower splits the holders of an address into one that has it by mistake, and the others.
// The rightful one is known by that address.
func borrower(holders []profiled, address netip.Addr) (netip.Addr, string) {
	odd := len(holders) - 1
	if holders[odd].pe == address {
		odd--
	}
	return holders[odd].pe, some(slices.Delete(slices.Clone(holders), odd, odd+1))
}

func sharedRouterIDs(members []profiled) []finding.Fault {
	var faults []finding.Fault
	for _, holders := range groupBy(members, func(m profiled) netip.Addr { return m.RouterID }) {
		if len(holders) > 1 {
			odd, others := borrower(holders, holders[0].RouterID)
			faults = append(faults, finding.FleetSameRouterID(odd, holders[0].RouterID, others))
		}
	}
	return faults
}

func sharedVTEPs(members []profiled) []finding.Fault {
	var vteps []netip.Addr
	holders := map[netip.Addr][]profiled{}
	for _, member := range members {
		for _, evis := range groupBy(member.EVIs, func(e EVIProfile) netip.Addr { return e.VTEP }) {
			vtep := evis[0].VTEP
			holders[vtep] = append(holders[vtep], member)
			if len(holders[vtep]) == 2 {
				vteps = append(vteps, vtep)
			}
		}
	}
	var faults []finding.Fault
	for _, vtep := range vteps {
		// Twins each have an identity beside the address that they share.
		if slices.ContainsFunc(holders[vtep], func(m profiled) bool { return m.RouterID == vtep }) {
			odd, others := borrower(holders[vtep], vtep)
			faults = append(faults, finding.FleetSameVTEP(odd, vtep, others))
			continue
		}
		faults = append(faults, differencesOfTwins(holders[vtep], vtep)...)
	}
	return faults
}

func differencesOfTwins(twins []profiled, vtep netip.Addr) []finding.Fault {
	var shared []holder
	for _, twin := range twins {
		for _, evi := range twin.EVIs {
			if evi.VTEP == vtep {
				shared = append(shared, holder{twin, evi})
			}
		}
	}
	var faults []finding.Fault
	for _, holders := range groupBy(shared, func(h holder) evpn.VNI { return h.VNI }) {
		first := holders[0]
		vni := bgpview.VNIService(first.VNI)
		for _, twin := range twins {
			i := slices.IndexFunc(holders, func(h holder) bool { return h.pe == twin.pe })
			switch {
			case i < 0:
				faults = append(faults, finding.FleetTwinLacksEVI(twin.pe, vni, first.pe, vtep))
			case first.Routed && holders[i].Routed && holders[i].RouterMAC != first.RouterMAC:
				faults = append(faults, finding.FleetTwinRouterMAC(twin.pe, vni, holders[i].RouterMAC, first.pe, first.RouterMAC))
			}
		}
	}
	return faults
}

// sharedRouterMACs takes the holders of one VNI. A bridge can point a MAC at one VTEP only.
func sharedRouterMACs(holders []holder) []finding.Fault {
	var faults []finding.Fault
	for _, alike := range groupBy(holders, func(h holder) evpn.MAC { return h.RouterMAC }) {
		if sites := groupBy(alike, func(h holder) netip.Addr { return h.VTEP }); len(sites) > 1 {
			odd := sites[len(sites)-1][0]
			others := some(slices.Concat(sites[:len(sites)-1]...))
			faults = append(faults, finding.FleetSameRouterMAC(odd.pe, odd.RouterMAC, bgpview.VNIService(odd.VNI), others))
		}
	}
	return faults
}
