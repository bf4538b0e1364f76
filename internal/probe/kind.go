package probe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
)

// Kind is what a probe asks about; it is the name of the command.
type Kind string

// The kinds of probe.
const (
	MAC     Kind = "mac"
	Host    Kind = "host"
	Prefix  Kind = "prefix"
	IMET    Kind = "imet"
	Segment Kind = "segment"
	EVI     Kind = "evi"
	VPN     Kind = "vpn"
	BGP     Kind = "bgp"
	LDP     Kind = "ldp"
	SR      Kind = "sr"
	Generic Kind = "generic"
	RSVP    Kind = "rsvp"
	Nil     Kind = "nil"
)

// Kinds lists every kind, the EVPN ones first.
func Kinds() []Kind {
	return []Kind{MAC, Host, Prefix, IMET, Segment, EVI, VPN, BGP, LDP, SR, Generic, RSVP, Nil}
}

// IsEVPN reports whether k can travel in VXLAN.
func (k Kind) IsEVPN() bool { return slices.Contains(Kinds()[:6], k) }

// isTenants reports whether k asks about a tenant's service, and not about the underlay.
func (k Kind) isTenants() bool { return k.IsEVPN() || k == VPN }

// UnmarshalText reads a kind in any letter case.
func (k *Kind) UnmarshalText(text []byte) error { return keyword(k, "kind", text, Kinds()) }

// Via is the way a request travels.
type Via string

// The ways. The zero Via is Auto.
const (
	// Auto takes the route's own encapsulation, or UDP where none is known.
	Auto   Via = "auto"
	VXLAN  Via = "vxlan"
	Geneve Via = "geneve"
	GPE    Via = "gpe"
	MPLS   Via = "mpls"
	// UDP goes straight to the PE's port: it checks state, not the path.
	UDP Via = "udp"
)

// UnmarshalText reads a way in any letter case.
func (v *Via) UnmarshalText(text []byte) error {
	return keyword(v, "via", text, []Via{Auto, VXLAN, Geneve, GPE, MPLS, UDP})
}

// tunnels are the ways that carry a VNI in UDP, each with the port that IANA has assigned to it.
var tunnels = map[Via]struct {
	encapsulation bgpview.Encapsulation
	framing       echo.Framing
	port          uint16
}{
	VXLAN:  {bgpview.VXLAN, echo.FramingVXLAN, echo.VXLANPort},
	Geneve: {bgpview.Geneve, echo.FramingGeneve, echo.GenevePort},
	GPE:    {bgpview.GPE, echo.FramingGPE, echo.GPEPort},
}

func (v Via) isTunnel() bool { return tunnels[v].port != 0 }

// wayOf returns the way for an encapsulation, if requests can be sent in it.
func wayOf(encapsulation bgpview.Encapsulation) (way Via, canSend bool) {
	for way, tunnel := range tunnels {
		if tunnel.encapsulation == encapsulation {
			return way, true
		}
	}
	return MPLS, encapsulation == bgpview.MPLS
}

// ReplyMode is how the responder is asked to answer (RFC 8029 section 3).
type ReplyMode string

// The reply modes. The zero ReplyMode is ReplyUDP.
const (
	ReplyUDP         ReplyMode = "udp"
	ReplyNone        ReplyMode = "none"
	ReplyRouterAlert ReplyMode = "router-alert"
)

// UnmarshalText reads a reply mode's name in any letter case, or its number.
func (m *ReplyMode) UnmarshalText(text []byte) error {
	modes := []ReplyMode{ReplyNone, ReplyUDP, ReplyRouterAlert}
	if i := slices.Index([]string{"1", "2", "3"}, string(text)); i >= 0 {
		*m = modes[i]
		return nil
	}
	return keyword(m, "reply mode", text, modes)
}

func (m ReplyMode) code() echo.ReplyMode {
	switch m {
	case ReplyNone:
		return echo.ReplyNone
	case ReplyRouterAlert:
		return echo.ReplyUDPRouterAlert
	default:
		return echo.ReplyUDP
	}
}

// keyword sets dst to the word in text; empty text leaves the default.
func keyword[T ~string](dst *T, name string, text []byte, words []T) error {
	word := T(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(string(text))), "_", "-"))
	if word != "" && !slices.Contains(words, word) {
		return fmt.Errorf("%s %.64q is none of %v", name, text, words)
	}
	*dst = word
	return nil
}
