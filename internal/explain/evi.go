package explain

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A NamedEVI is one of the configuration.
type NamedEVI struct {
	ID     uint64 `yaml:"id" min:"1" max:"281474976710655"`
	Name   string `yaml:"name"`
	Device string `yaml:"device"`
}

// ResolveEVI returns this PE's VNI or label for what a user calls an EVI: that
// number, a configured identifier or name, or a VRF, bridge or VXLAN device.
func (e *Explainer) ResolveEVI(name string, names []NamedEVI) (bgpview.Service, error) {
	number, err := strconv.ParseUint(name, 10, 64)
	numeric, device := err == nil, name
	i := slices.IndexFunc(names, func(evi NamedEVI) bool {
		return name != "" && evi.Name == name || numeric && number != 0 && evi.ID == number
	})
	if i >= 0 && names[i].Device != "" {
		numeric, device = false, names[i].Device
	} else if i >= 0 {
		numeric, number = true, names[i].ID
	}
	if numeric {
		if number == 0 || number > uint64(evpn.MaxVNI) {
			return bgpview.Service{}, fmt.Errorf("EVI %d is out of range: a VNI is from 1 to %d", number, evpn.MaxVNI)
		}
		return e.serviceNumbered(uint32(number)), nil
	}
	if e == nil || e.Mirror == nil {
		return bgpview.Service{}, fmt.Errorf("EVI %.64q cannot be looked up without the kernel's state: give its VNI", name)
	}
	state := e.Mirror.Acquire()
	defer e.Mirror.Release()
	link := state.LinkByName(device)
	if link == nil {
		return bgpview.Service{}, fmt.Errorf("unknown EVI %.64q: it is no VNI, no name under evis and no device of this PE", name)
	}
	return e.serviceOfDevice(state, link)
}

func (e *Explainer) serviceNumbered(id uint32) bgpview.Service {
	if e != nil && e.Mirror != nil {
		defer e.Mirror.Release()
		if e.Mirror.Acquire().Tunnel(evpn.VNI(id)) != nil {
			return bgpview.VNIService(evpn.VNI(id))
		}
	}
	return bgpview.Service{ID: id}
}

func (e *Explainer) serviceOfDevice(state *netlinkfib.State, link *netlinkfib.Link) (bgpview.Service, error) {
	if link.Kind == netlinkfib.KindVRF {
		if service := e.ServiceOfVRF(state, link); !service.IsZero() {
			return service, nil
		}
		return bgpview.Service{}, fmt.Errorf("VRF %s has no L3VNI and no label", link.Name)
	}
	tunnels := slices.DeleteFunc(slices.Clone(state.Tunnels()), func(t *netlinkfib.Tunnel) bool {
		return !slices.ContainsFunc([]*netlinkfib.Link{t.Device, t.Bridge, t.SVI}, func(l *netlinkfib.Link) bool { return l != nil && l.Index == link.Index })
	})
	if len(tunnels) != 1 {
		return bgpview.Service{}, fmt.Errorf("device %s carries %d VNIs: give the VNI", link.Name, len(tunnels))
	}
	return bgpview.VNIService(tunnels[0].VNI), nil
}

// ServiceOfVRF returns a VRF's L3VNI or label, or zero. The kernel does not
// mark an L3VNI: it is the one with own type 5 routes, or else without addresses.
func (e *Explainer) ServiceOfVRF(state *netlinkfib.State, vrf *netlinkfib.Link) bgpview.Service {
	var unaddressed bgpview.Service
	for _, tunnel := range state.TunnelsInTable(vrf.Table) {
		service := bgpview.VNIService(tunnel.VNI)
		if len(e.lookup(bgpview.Query{Kind: bgpview.IPPrefix, Service: service, OwnOnly: true})) > 0 {
			return service
		}
		if unaddressed.IsZero() && !slices.ContainsFunc(tunnel.SVI.Addresses, isRoutable) {
			unaddressed = service
		}
	}
	if labels := state.AppendLabelsPoppingTo(make([]evpn.Label, 0, 1), vrf.Index); unaddressed.IsZero() && len(labels) > 0 {
		return bgpview.LabelService(labels[0])
	}
	return unaddressed
}

func isRoutable(prefix netip.Prefix) bool { return prefix.Addr().IsGlobalUnicast() }
