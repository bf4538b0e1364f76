package probe

import (
	"slices"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// eviRef is the EVI that the user named. The zero value is any.
type eviRef struct {
	// id is an identifier for the responder to look up in its configuration.
	id uint64
	// service is a VNI or the other PE's label; without an encapsulation it may be either.
	service bgpview.Service
	// table is that of a local VRF whose remote ends have labels of their own.
	table uint32
}

func (p *Prober) resolveEVI(q *question) (ref eviRef, err error) {
	if q.Instance != nil {
		return eviRef{service: q.Instance.Service}, nil
	}
	name, configured := strings.TrimSpace(string(q.EVI)), p.settings.Load().EVIs
	if name != "" {
		if ref, err = p.lookUpEVI(name, configured); err != nil {
			return ref, err
		}
	}
	switch label := len(q.Labels) - 1; {
	case label >= 0 && (q.Kind.IsEVPN() || q.Kind == VPN):
		if ref.service = bgpview.LabelService(q.Labels[label]); ref.id == uint64(ref.service.ID) {
			ref.id = 0
		}
	case ref.service.IsZero() || ref.service.Encapsulation != 0:
	case q.Via == MPLS || q.Kind == VPN:
		ref.service.Encapsulation = bgpview.MPLS
	case q.Via == VXLAN:
		ref.service.Encapsulation = bgpview.VXLAN
	}
	if ref.service.Encapsulation == bgpview.MPLS && ref.service.ID > uint32(evpn.MaxLabel) {
		return ref, usagef("%d is no MPLS label", ref.service.ID)
	}
	return ref, nil
}

func (p *Prober) lookUpEVI(name string, configured []config.EVI) (ref eviRef, err error) {
	id, notNumber := strconv.ParseUint(name, 10, 48)
	device := name
	i := slices.IndexFunc(configured, func(e config.EVI) bool {
		return notNumber == nil && e.ID == id || strings.EqualFold(e.Name, name)
	})
	switch {
	case i >= 0:
		ref.id, device = configured[i].ID, configured[i].Device
	case notNumber == nil && id > 0:
		if ref.id = id; id <= uint64(evpn.MaxVNI) {
			ref.service.ID = uint32(id)
		}
		return ref, nil
	}
	fib := p.options.Mirror.Acquire()
	link := fib.LinkByName(device)
	p.options.Mirror.Release()
	if link == nil && i < 0 {
		return ref, usagef("the EVI %.64q is no number from 1 to %d, no name under evis in the configuration, and no device here", name, fec.MaxEVI)
	}
	if service, err := p.options.Explainer.ResolveEVI(device, nil); err == nil && service.Encapsulation == bgpview.VXLAN {
		ref.service = service
	} else if link != nil && link.Kind == netlinkfib.KindVRF {
		ref.table = link.Table
	} else if i < 0 {
		return ref, usagef("%.64q has no VNI; give it an identifier under evis in the configuration", name)
	}
	return ref, nil
}

// fecFor returns the FEC that names the EVI to a responder that has it under service.
func (e eviRef) fecFor(service bgpview.Service) (fec.FEC, bool) {
	evi := fec.EVI{ID: uint64(service.ID), IsLabel: service.Encapsulation == bgpview.MPLS}
	if e.id != 0 && e.id != evi.ID {
		evi = fec.EVI{ID: e.id}
	}
	return fec.FEC{Type: fec.TypeEVI, EVI: evi}, evi.ID != 0
}

// admits reports whether a route's VNI or label is the one that was named.
func (e eviRef) admits(s bgpview.Service) bool {
	return e.service.IsZero() || e.service.ID == s.ID && (e.service.Encapsulation == 0 || e.service.Encapsulation == s.Encapsulation)
}

// assumed returns the service to use when no route tells; a bare number is then a VNI.
func (e eviRef) assumed() bgpview.Service {
	if !e.service.IsZero() && e.service.Encapsulation == 0 {
		return bgpview.VNIService(evpn.VNI(e.service.ID))
	}
	return e.service
}
