package probe

import (
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
)

// eviRef is the EVI that the user named, as far as it says something about the other PE. The zero value is any.
type eviRef struct {
	// id is an identifier for the responder to look up in its configuration.
	id uint64
	// service is a VNI or the other PE's label; without an encapsulation it may be either.
	service bgpview.Service
	// table is that of a local VRF whose remote ends have labels of their own.
	table uint32
}

func (r *resolver) resolveEVI() error {
	if r.Instance != nil {
		r.evi = eviRef{service: r.Instance.Service}
		return nil
	}
	if err := r.lookUpEVI(strings.TrimSpace(string(r.EVI))); err != nil {
		return err
	}
	evi := &r.evi
	switch {
	case len(r.Labels) > 0 && r.Kind.isTenants():
		evi.service = bgpview.LabelService(r.Labels[len(r.Labels)-1])
		if evi.id == uint64(evi.service.ID) {
			evi.id = 0
		}
	case !r.told.IsZero():
		evi.service = r.told
		evi.table = 0
	case evi.service.IsZero() || evi.service.Encapsulation != 0:
	case r.Via == MPLS || r.Kind == VPN:
		evi.service.Encapsulation = bgpview.MPLS
	case r.Via.isTunnel():
		evi.service.Encapsulation = bgpview.VXLAN
	}
	if evi.service.Encapsulation == bgpview.MPLS && evi.service.ID > uint32(evpn.MaxLabel) {
		return usagef("%d is no MPLS label", evi.service.ID)
	}
	return nil
}

func (r *resolver) lookUpEVI(word string) error {
	if word == "" {
		return nil
	}
	ref, err := r.Resolve(word)
	if err != nil {
		return usage(err)
	}
	r.evi.id = ref.ID
	switch isConfigured := ref.Name != (directory.Name{}); {
	case ref.Device == nil && !isConfigured:
		r.evi.service.ID = ref.Service.ID // a VNI here may still be a label there
	case ref.Service.Encapsulation == bgpview.VXLAN:
		r.evi.service = ref.Service
	case ref.Table != 0:
		r.evi.table = ref.Table
	case !isConfigured:
		return usagef("%.64q has no VNI; give it an identifier under evis in the configuration", word)
	}
	return nil
}

// isOnlyID reports whether only the responder knows what the EVI stands for.
func (e eviRef) isOnlyID() bool { return e.id != 0 && e.service.IsZero() }

// fecFor returns the FEC that names the EVI to a responder that has it under service.
func (e eviRef) fecFor(service bgpview.Service) (fec.FEC, bool) {
	evi := fec.EVI{ID: uint64(service.ID), IsLabel: service.Encapsulation == bgpview.MPLS}
	isOwnVNI := e.id == uint64(e.service.ID) && !service.IsZero() // the other PE may have assigned another
	if e.id != 0 && e.id != evi.ID && !isOwnVNI {
		evi = fec.EVI{ID: e.id}
	}
	return fec.FEC{Type: fec.TypeEVI, EVI: evi}, evi.ID != 0
}

// admits reports whether a VNI or label is the one that was named.
func (e eviRef) admits(s bgpview.Service) bool {
	named := e.service
	return named.IsZero() || named.ID == s.ID && (named.Encapsulation == 0 || named.Encapsulation == s.Encapsulation)
}

// assumed returns the service to use when no route tells; a bare number is then a VNI.
func (e eviRef) assumed() bgpview.Service {
	if !e.service.IsZero() && e.service.Encapsulation == 0 {
		return bgpview.VNIService(evpn.VNI(e.service.ID))
	}
	return e.service
}
