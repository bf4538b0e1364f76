package explain

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// Finding is the former name of [finding.Finding].
type Finding = finding.Finding

// Where is the former name of [finding.Where].
type Where = finding.Where

// The former names of the places.
const (
	Local  = finding.Local
	Remote = finding.Remote
	BGP    = finding.BGP
)

// Report is one router's statement that a prefix is unreachable.
type Report struct {
	Prefix   netip.Prefix `json:"prefix"`
	RD       *evpn.RD     `json:"rd,omitempty"`
	Reporter netip.Addr   `json:"reporter"`
	ASN      uint32       `json:"asn"`
	Reason   string       `json:"reason"`
	Time     time.Time    `json:"time,omitzero"`
}

// IsSame reports whether two reports are one router's on one route.
func (r Report) IsSame(other Report) bool {
	isSameRD := r.RD == other.RD || r.RD != nil && other.RD != nil && *r.RD == *other.RD
	return r.Prefix == other.Prefix && r.Reporter == other.Reporter && isSameRD
}
