package directory

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A Name gives a VRF or bridge an identifier and a name, beyond its VNI or label.
type Name struct {
	ID     uint64 `yaml:"id" min:"1" max:"281474976710655"`
	Name   string `yaml:"name"`
	Device string `yaml:"device"`
}

// A Ref is what a user's word for an EVI stands for on this PE.
type Ref struct {
	// ID is the number that was given, or the configured identifier. It is 0 for a device.
	ID uint64
	// Name is the entry of the configuration that the word fits, or zero.
	Name Name
	// Service is this PE's VNI or label for it, or zero. A number that is no VNI
	// here has no encapsulation: it may be another PE's VNI or label.
	Service bgpview.Service
	// Device is the one that was named, and nil for a number or if it is absent.
	Device *netlinkfib.Link
	// Table is that of Device if it is a VRF, and else 0.
	Table uint32
}

// Resolve reads a VNI or label, a configured identifier or name in any letter case, or a device.
// A configured name whose device is absent is no error: another PE may have it.
func (d Directory) Resolve(word string) (Ref, error) {
	word = strings.TrimSpace(word)
	number, notNumber := strconv.ParseUint(word, 10, 64)
	if name, ok := d.configured(word, number); ok {
		ref := d.refOfDevice(d.Kernel.LinkByName(name.Device))
		ref.ID = name.ID
		ref.Name = name
		return ref, nil
	}
	if notNumber == nil && number > 0 && number <= fec.MaxEVI {
		return d.refOfNumber(number), nil
	}
	if link := d.Kernel.LinkByName(word); link != nil {
		return d.refOfDevice(link), nil
	}
	return Ref{}, fmt.Errorf(
		"the EVI %.64q is no number from 1 to %d, no name under evis in the configuration, and no device here",
		word, uint64(fec.MaxEVI))
}

// configured prefers a name's own spelling, since two may differ in letter case alone.
func (d Directory) configured(word string, number uint64) (Name, bool) {
	if word == "" {
		return Name{}, false
	}
	i := slices.IndexFunc(d.Names, func(n Name) bool { return n.Name == word || number != 0 && n.ID == number })
	if i < 0 {
		i = slices.IndexFunc(d.Names, func(n Name) bool { return strings.EqualFold(n.Name, word) })
	}
	if i < 0 {
		return Name{}, false
	}
	return d.Names[i], true
}

func (d Directory) refOfNumber(number uint64) Ref {
	ref := Ref{ID: number}
	if number > uint64(evpn.MaxVNI) {
		return ref
	}
	ref.Service.ID = uint32(number)
	if d.Kernel.Tunnel(evpn.VNI(number)) != nil {
		ref.Service.Encapsulation = bgpview.VXLAN
	}
	return ref
}

func (d Directory) refOfDevice(link *netlinkfib.Link) Ref {
	if link == nil {
		return Ref{}
	}
	ref := Ref{Device: link, Service: d.OfDevice(link).Service}
	if link.Kind == netlinkfib.KindVRF {
		ref.Table = link.Table
	}
	return ref
}

// OfDevice returns the EVI that a user means by a device, with a VNI or label if just one leads to it.
func (d Directory) OfDevice(link *netlinkfib.Link) EVI {
	if link.Kind == netlinkfib.KindVRF {
		evi, _ := d.OfTable(link.Table)
		return cmp.Or(evi, d.OfLink(link))
	}
	evi := d.OfLink(link)
	if evi.Tunnel != nil {
		return evi
	}
	var only *netlinkfib.Tunnel
	for _, t := range d.Kernel.Tunnels() {
		if t.Device != link && t.Bridge != link {
			continue
		}
		if only != nil {
			return evi
		}
		only = t
	}
	return cmp.Or(OfTunnel(only), evi)
}

// Selects reports whether the word takes in an EVI. That of a VRF or bridge takes in all of its VNIs.
func (r Ref) Selects(evi EVI) bool {
	if r.Device != nil {
		return evi.Within(r.Device)
	}
	return r.Service.ID != 0 && r.Service.ID == evi.Service.ID
}

// A Listed is one EVI of this PE, with its configured name.
type Listed struct {
	// EVI is zero if the name's device is absent.
	EVI
	Name Name
}

// List returns the EVIs of this PE: each VNI, each VRF, and each further device of the configuration.
func (d Directory) List() []Listed {
	var list []Listed
	byDevice := map[*netlinkfib.Link]int{}
	for _, t := range d.Kernel.Tunnels() {
		if t.SVI != nil {
			byDevice[t.SVI] = len(list)
		}
		if !t.Device.VXLAN.External {
			byDevice[t.Device] = len(list)
		}
		list = append(list, Listed{EVI: OfTunnel(t)})
	}
	for _, vrf := range d.Kernel.VRFs() {
		evi, _ := d.Labelled(vrf.Table)
		byDevice[vrf] = len(list)
		list = append(list, Listed{EVI: cmp.Or(evi, d.OfLink(vrf))})
	}
	for _, name := range d.Names {
		link := d.Kernel.LinkByName(name.Device)
		i, listed := byDevice[link]
		switch {
		case link == nil:
			list = append(list, Listed{Name: name})
		case listed && list[i].Name == Name{}:
			list[i].Name = name
		default:
			list = append(list, Listed{EVI: d.OfLink(link), Name: name})
		}
	}
	return list
}
