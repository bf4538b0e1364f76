package explain

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/validate"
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
	Code    validate.Code `json:"code"`
	Where   Where         `json:"where"`
	Message string        `json:"message"`
	// Next is a command to run on the node that saw the finding.
	Next string `json:"next,omitempty"`
	// Node is the router that saw a remote finding.
	Node netip.Addr `json:"node,omitzero"`
}

// Report is one router's statement that a prefix is unreachable.
type Report struct {
	Prefix   netip.Prefix `json:"prefix"`
	RD       *evpn.RD     `json:"rd,omitempty"`
	Reporter netip.Addr   `json:"reporter"`
	ASN      uint32       `json:"asn"`
	Reason   string       `json:"reason"`
	Time     time.Time    `json:"time,omitzero"`
}
