package config

import (
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Fabric holds what all probes and checks share.
type Fabric struct {
	// Remember is how long a PE or EVI whose routes have gone counts as missing.
	Remember input.Duration `yaml:"remember"`
	// Agentless are the PEs that are not expected to answer.
	Agentless    []netip.Addr             `yaml:"agentless"`
	Acknowledged finding.Acknowledgements `yaml:"acknowledged"`
	// RatePerPE bounds all that the agent sends to one PE, in requests a second; 0 is no bound.
	RatePerPE int `yaml:"rate_per_pe" max:"1000000"`
}

func (d *decoder) checkFabric(fabric Fabric) {
	for i := range fabric.Acknowledged {
		known, path := &fabric.Acknowledged[i], item("fabric.acknowledged", i)
		known.Code = finding.Code(strings.ReplaceAll(strings.ToLower(string(known.Code)), "_", "-"))
		d.require(path, "code")
		if known.Reason == "" {
			d.failf(path, "reason is missing: say why the finding fails nothing")
		}
		if d.has(path+".code") && !known.Code.IsKnown() {
			d.failf(path+".code", "%.40q is not the code of a finding; the nearest is %s", known.Code, nearestCode(known.Code))
		}
	}
}

func nearestCode(code finding.Code) string {
	var codes []string
	for _, description := range finding.Descriptions() {
		codes = append(codes, string(description.Code))
	}
	return input.Nearest(string(code), codes)
}
