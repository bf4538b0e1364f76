package probe

import (
	"fmt"
	"slices"
	"strings"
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

// UnmarshalText reads a kind in any letter case.
func (k *Kind) UnmarshalText(text []byte) error { return keyword(k, "kind", text, Kinds()) }

// Via is the way a request travels.
type Via string

// The ways. The zero Via is Auto.
const (
	// Auto takes the route's own encapsulation, or UDP where none is known.
	Auto  Via = "auto"
	VXLAN Via = "vxlan"
	MPLS  Via = "mpls"
	// UDP goes straight to the PE's port: it checks state, not the path.
	UDP Via = "udp"
)

// UnmarshalText reads a way in any letter case.
func (v *Via) UnmarshalText(text []byte) error {
	return keyword(v, "via", text, []Via{Auto, VXLAN, MPLS, UDP})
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

// keyword sets dst to the word in text; empty text leaves the default.
func keyword[T ~string](dst *T, name string, text []byte, words []T) error {
	word := T(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(string(text))), "_", "-"))
	if word != "" && !slices.Contains(words, word) {
		return fmt.Errorf("%s %.64q is none of %v", name, text, words)
	}
	*dst = word
	return nil
}
