package finding

import (
	"net/netip"
	"slices"
)

// Where tells which side saw a finding.
type Where string

// The places where a finding is seen.
const (
	Local  Where = "local"
	Remote Where = "remote"
	BGP    Where = "bgp"
)

// Finding is one cause, as users and programs get it.
type Finding struct {
	Code    Code   `json:"code"`
	Where   Where  `json:"where"`
	Message string `json:"message"`
	// Next is a command to run on the node that saw the finding.
	Next string `json:"next,omitempty"`
	// Node is the router that saw a remote finding.
	Node     netip.Addr `json:"node,omitzero"`
	Subjects Subjects   `json:"subjects,omitzero"`
	// Follows marks an effect of the first finding.
	Follows bool `json:"follows,omitempty"`
	// Acknowledged is the operator's reason why the finding fails nothing.
	Acknowledged string `json:"acknowledged,omitempty"`
}

// Has reports whether a finding has one of the codes.
func Has(findings []Finding, codes ...Code) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return slices.Contains(codes, f.Code) })
}
