package fleet

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// A holder is a member that has a VNI.
type holder struct {
	profiled
	EVIProfile
}

func holdersByVNI(members []profiled) map[evpn.VNI][]holder {
	byVNI := map[evpn.VNI][]holder{}
	for _, member := range members {
		for _, evi := range member.EVIs {
			byVNI[evi.VNI] = append(byVNI[evi.VNI], holder{member, evi})
		}
	}
	return byVNI
}

// oddOnesOut compares a setting, which is empty where it is unknown. It returns those that
// differ from the largest group, and that group. Of groups as large, the first is taken as right.
func oddOnesOut[T any](all []T, setting func(T) string) (odd, usual []T) {
	groups := groupBy(all, setting)
	if len(groups) < 2 {
		return nil, nil
	}
	slices.SortStableFunc(groups, func(a, b []T) int { return len(b) - len(a) })
	return slices.Concat(groups[1:]...), groups[0]
}

// A difference words a setting of one PE that is not that of the others.
type difference func(pe netip.Addr, vni bgpview.Service, odd, usual, others string) finding.Fault

func differing(holders []holder, setting func(holder) string, word difference) []finding.Fault {
	var faults []finding.Fault
	odd, usual := oddOnesOut(holders, setting)
	for _, h := range odd {
		faults = append(faults, word(h.pe, bgpview.VNIService(h.VNI), setting(h), setting(usual[0]), some(usual)))
	}
	return faults
}

func differencesInVNI(holders []holder) []finding.Fault {
	// All else differs between a bridged VNI and a routed one.
	if faults := differing(holders, holder.kind, finding.FleetOtherKind); len(faults) > 0 {
		return faults
	}
	return slices.Concat(
		differing(holders, func(h holder) string { return strconv.Itoa(int(h.Port)) }, finding.FleetOtherUDPPort),
		differentTargets(holders),
		sharedRouterMACs(holders),
		differentGateways(holders),
		differing(holders, func(h holder) string { return strconv.Itoa(h.MTU) }, finding.FleetOtherMTU),
	)
}

func (h holder) kind() string {
	switch {
	case h.Idle:
		return ""
	case h.Routed:
		return "routed"
	}
	return "bridged"
}

// differentTargets finds the PEs that have no route target in common with the most.
func differentTargets(holders []holder) []finding.Fault {
	odd, usual := oddOnesOut(holders, holder.targets)
	var faults []finding.Fault
	for _, h := range odd {
		if directory.ShareTarget(h.RouteTargets, usual[0].RouteTargets) || h.derivesTarget() && usual[0].derivesTarget() {
			continue
		}
		vni := bgpview.VNIService(h.VNI)
		faults = append(faults, finding.FleetOtherTargets(h.pe, vni, some(h.RouteTargets), some(usual[0].RouteTargets), some(usual)))
	}
	return faults
}

func (h holder) targets() string {
	if h.derivesTarget() {
		return "derived"
	}
	return some(h.RouteTargets)
}

// derivesTarget reports whether the PE makes its route target of its AS and the VNI (RFC 8365 section 5.1.2.1).
// With eBGP each PE then has another, and FRR imports them all.
func (h holder) derivesTarget() bool {
	derived := fmt.Sprintf("%d:%d", uint16(h.ASN), h.VNI)
	return slices.ContainsFunc(h.RouteTargets, func(t evpn.RouteTarget) bool { return t.String() == derived })
}

func differentGateways(holders []holder) []finding.Fault {
	addresses := map[netip.Addr]evpn.MAC{}
	for _, h := range holders {
		maps.Copy(addresses, h.Gateways)
	}
	var faults []finding.Fault
	for _, address := range slices.SortedFunc(maps.Keys(addresses), netip.Addr.Compare) {
		macOf := func(h holder) string {
			if mac, has := h.Gateways[address]; has {
				return mac.String()
			}
			return ""
		}
		word := func(pe netip.Addr, vni bgpview.Service, odd, usual, others string) finding.Fault {
			return finding.FleetOtherGatewayMAC(pe, vni, address, odd, usual, others)
		}
		faults = append(faults, differing(holders, macOf, word)...)
	}
	return faults
}

func differentCodePoints(members []profiled) []finding.Fault {
	if len(members) == 0 {
		return nil
	}
	var faults []finding.Fault
	for _, key := range slices.Sorted(maps.Keys(members[0].CodePoints)) {
		numberOf := func(m profiled) string {
			if number, has := m.CodePoints[key]; has {
				return strconv.Itoa(number)
			}
			return ""
		}
		odd, usual := oddOnesOut(members, numberOf)
		for _, m := range odd {
			faults = append(faults, finding.FleetOtherCodePoint(m.pe, key, numberOf(m), numberOf(usual[0]), some(usual)))
		}
	}
	return faults
}
