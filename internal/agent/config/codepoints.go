package config

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/echo"
)

// CodePoints are the numbers that the drafts leave unassigned.
type CodePoints struct {
	EVPNUnreachability       uint8  `yaml:"evpn_unreachability" min:"6"`
	UPAAttribute             uint8  `yaml:"upa_attribute" min:"1"`
	UnreachabilityCapability uint8  `yaml:"unreachability_capability" min:"1"`
	WildCard                 uint16 `yaml:"wild_card" min:"1"`
	ValidationScope          uint16 `yaml:"validation_scope" min:"1"`
	EVI                      uint16 `yaml:"evi" min:"1"`
	Diagnosis                uint16 `yaml:"diagnosis" min:"1"`
	ReturnPath               uint16 `yaml:"return_path" min:"1"`
	Lookup                   uint16 `yaml:"lookup" min:"1"`
}

// Numbers that already mean something else to the agent or its peers.
var (
	usedAttributes   = []uint8{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 14, 15, 16, 17, 18, 22, 23, 25, 26, 29, 32, 35, 40}
	usedCapabilities = []uint8{1, 2, 5, 6, 64, 65, 69, 70, 71, 73}
)

// Echo returns the numbers of the echo extensions.
func (c CodePoints) Echo() echo.CodePoints {
	return echo.CodePoints{
		WildCard: c.WildCard, Scope: c.ValidationScope, EVI: c.EVI, Diagnosis: c.Diagnosis,
		ReturnPath: c.unlessTaken(c.ReturnPath, echo.DefaultCodePoints().ReturnPath),
		Lookup:     c.unlessTaken(c.Lookup, echo.DefaultCodePoints().Lookup),
	}
}

// unlessTaken lets a TLV's default give way to a file that has that number for
// another TLV: it becomes the next lower one that is free.
func (c CodePoints) unlessTaken(number, byDefault uint16) uint16 {
	if number != byDefault {
		return number
	}
	for slices.Contains([]uint16{c.WildCard, c.ValidationScope, c.Diagnosis}, number) {
		number--
	}
	return number
}

func (d *decoder) checkCodePoints(c CodePoints) {
	const taken = "%d is assigned to something else"
	if slices.Contains(usedAttributes, c.UPAAttribute) {
		d.failf("code_points.upa_attribute", taken, c.UPAAttribute)
	}
	if slices.Contains(usedCapabilities, c.UnreachabilityCapability) {
		d.failf("code_points.unreachability_capability", taken, c.UnreachabilityCapability)
	}
	if err := c.Echo().Validate(); err != nil {
		d.failf("code_points", "%w", err)
	}
}
