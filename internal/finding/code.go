package finding

import "slices"

// Code names a cause. Codes are stable: programs may match on them.
type Code string

// A Topic is a section of the page of findings.
type Topic string

const (
	aboutControlPlane Topic = "Control plane"
	aboutKernel       Topic = "Kernel"
	aboutPath         Topic = "Path"
)

// A Description tells an operator what a code means.
type Description struct {
	Code            Code
	Topic           Topic
	Meaning, Advice string
}

// Descriptions lists all codes.
func Descriptions() []Description { return slices.Clone(descriptions) }

// IsKnown reports whether this version has the code.
func (c Code) IsKnown() bool {
	return slices.ContainsFunc(descriptions, func(d Description) bool { return d.Code == c })
}

// IsSetting reports whether the code names a device or setting that is wrong.
// The routes and entries that are missing, and silence, follow from such a cause.
func (c Code) IsSetting() bool {
	switch c {
	case PortDown, EVIDown, EVIMissing, ForwardingOff, PolicyRule, RPFilter, WrongVRF, WrongVLAN, FloodOff, ARPOff,
		MPLSInputOff, UDPPortMismatch, RouteTargetMismatch, NextHopRewritten, NextHopUnresolved, FRRLacksVNI, DuplicateMAC:
		return true
	}
	return false
}
