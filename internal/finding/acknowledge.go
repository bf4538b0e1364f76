package finding

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// An Acknowledgement marks the findings with a code as known. Each further field that is set must fit too.
type Acknowledgement struct {
	Code    Code         `yaml:"code"`
	PE      netip.Addr   `yaml:"pe"`
	VNI     evpn.VNI     `yaml:"vni"`
	Device  string       `yaml:"device"`
	MAC     evpn.MAC     `yaml:"mac"`
	Address netip.Prefix `yaml:"address"`
	Reason  string       `yaml:"reason"`
}

// Acknowledgements are those of the configuration.
type Acknowledgements []Acknowledgement

// Apply gives each known finding its reason, and reports whether all are known.
// About holds what was asked, such as a probe's PE, VNI and target: it counts
// where the finding itself names no such thing.
func (list Acknowledgements) Apply(findings []Finding, about Subjects) (allKnown bool) {
	allKnown = true
	for i := range findings {
		f := &findings[i]
		fitting := slices.IndexFunc(list, func(a Acknowledgement) bool { return a.fits(f, about) })
		switch {
		case fitting >= 0:
			f.Acknowledged = list[fitting].Reason
		case f.Follows:
			f.Acknowledged = findings[0].Acknowledged
		}
		allKnown = allKnown && f.Acknowledged != ""
	}
	return allKnown
}

func (a *Acknowledgement) fits(f *Finding, about Subjects) bool {
	own := f.Subjects
	return a.Code == f.Code &&
		isAmong(a.PE, f.Node, own.PE, about.PE) &&
		isAmong(a.VNI, own.VNI, about.VNI) &&
		isAmong(a.Device, own.Device, own.Bridge, own.VRF) &&
		isAmong(a.MAC, own.MAC, about.MAC) &&
		(!a.Address.IsValid() || a.covers(own) || a.covers(about))
}

func (a *Acknowledgement) covers(s Subjects) bool {
	return a.Address.Contains(s.Address) || a.Address.Contains(s.Route.Addr()) && s.Route.Bits() >= a.Address.Bits()
}

// isAmong accepts anything for a value that was left out.
func isAmong[T comparable](wanted T, values ...T) bool {
	var unset T
	return wanted == unset || slices.Contains(values, wanted)
}
