package doctor

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// maxListed bounds the checks of one kind.
const maxListed = 8

// examineFabric names what keeps FRR itself from having the fabric's routes. r is nil where FRR was not read.
func (r *router) examineFabric(vnis []VNI) []Check {
	if r == nil || r.noBGP != nil {
		return nil
	}
	var checks []Check
	if slices.Contains(r.families(), message.EVPN) {
		checks = r.examineVNIs(vnis)
		if !slices.ContainsFunc(r.fabricPeers(), exchangesEVPN) {
			checks = append(checks, Warned(finding.DoctorNoFabricSession()))
		}
	}
	for _, hop := range r.unresolved[:min(len(r.unresolved), maxListed)] {
		checks = append(checks, Failed(finding.DoctorNextHopUnresolved(hop.Addr, hop.Paths)))
	}
	return checks
}

func exchangesEVPN(peer frr.Neighbor) bool {
	_, active := peer.Families[message.EVPN]
	return active && peer.Established
}

// examineVNIs holds the kernel's VNIs against those that FRR has found there.
func (r *router) examineVNIs(vnis []VNI) []Check {
	seesAny := slices.ContainsFunc(r.evpn.Instances, func(in frr.Instance) bool { return in.InKernel })
	var checks []Check
	for _, vni := range vnis {
		instance, _ := r.evpn.Instance(vni.ID)
		switch {
		case vni.Device == "" || instance.InKernel:
		case !r.evpn.AdvertisesVNIs:
			lines := r.instance(addressFamily(message.EVPN, "advertise-all-vni"))
			return []Check{Failed(finding.DoctorVNIsNotAdvertised(int(vni.ID), vni.Device)).withFRR(lines)}
		case !seesAny:
			return []Check{Failed(finding.DoctorFRRSeesNoVNI(int(vni.ID), vni.Device))}
		case vni.PEs > 0 && len(checks) < maxListed:
			// A VNI that no PE advertises may be a static tunnel, which is none of FRR's business.
			checks = append(checks, Failed(finding.DoctorFRRLacksVNI(int(vni.ID), vni.Device)))
		}
	}
	return checks
}

// examineView tells whether any route of another PE belongs to a VNI of this one.
func (a Agent) examineView() []Check {
	var local, foreign []VNI
	for _, vni := range a.VNIs {
		switch {
		case vni.Device != "" && vni.PEs > 0:
			return nil
		case vni.Device != "":
			local = append(local, vni)
		case vni.PEs > 0:
			foreign = append(foreign, vni)
		}
	}
	switch {
	case len(local) == 0:
	case a.LabelledPE.IsValid():
		return []Check{Failed(finding.DoctorViewLabelled(a.LabelledPE, int(local[0].ID)))}
	case len(foreign) > 0:
		return []Check{Warned(finding.DoctorViewForeign(int(local[0].ID), int(foreign[0].ID)))}
	}
	return nil
}
