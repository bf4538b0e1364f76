package finding

import (
	"math"
	"net/netip"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Subjects are the things that a finding is about. Those that it does not name are zero.
type Subjects struct {
	Device    string       `json:"device,omitempty"`
	Bridge    string       `json:"bridge,omitempty"`
	VRF       string       `json:"vrf,omitempty"`
	VLAN      uint16       `json:"vlan,omitempty"`
	VNI       evpn.VNI     `json:"vni,omitempty"`
	Label     evpn.Label   `json:"label,omitempty"`
	MAC       evpn.MAC     `json:"mac,omitzero"`
	Address   netip.Addr   `json:"address,omitzero"`
	PE        netip.Addr   `json:"pe,omitzero"`
	Route     netip.Prefix `json:"route,omitzero"`
	Direction Direction    `json:"direction,omitempty"`
}

// A Direction is one half of an exchange.
type Direction string

// The directions.
const (
	Forward Direction = "forward"
	Return  Direction = "return"
)

const subjectHeaderLen = 2

// AppendSubjects appends the subjects as a diagnosis carries them: for each its
// kind and its length in an octet each, and then its text.
func (f *Fault) AppendSubjects(b []byte) []byte {
	if f.entry == nil {
		return b
	}
	var taken uint32
	for i, parameter := range f.entry.parameters {
		if parameter.kind > kindLabel || taken&(1<<parameter.kind) != 0 {
			continue
		}
		taken |= 1 << parameter.kind
		b = f.values[i].appendSubject(b, parameter.kind)
	}
	return b
}

func (v *value) appendSubject(b []byte, k kind) []byte {
	start := len(b)
	b = append(b, byte(k), 0)
	switch k {
	case kindTable:
		b = append(b, v.text...)
	case kindService:
		if v.encapsulation != bgpview.VXLAN {
			b[start] = byte(kindLabel)
		}
		b = v.appendTo(b, kindNumber)
	default:
		b = v.appendTo(b, k)
	}
	length := len(b) - start - subjectHeaderLen
	if length == 0 || length > math.MaxUint8 {
		return b[:start]
	}
	b[start+1] = byte(length)
	return b
}

// ParseSubjects reads what AppendSubjects wrote. It passes over what it cannot read.
func ParseSubjects(b []byte) Subjects {
	var subjects Subjects
	for len(b) >= subjectHeaderLen {
		end := subjectHeaderLen + int(b[1])
		if end > len(b) {
			break
		}
		subjects.set(kind(b[0]), strings.ToValidUTF8(string(b[subjectHeaderLen:end]), "?"))
		b = b[end:]
	}
	return subjects
}

// set leaves the subject zero if its text is malformed.
func (s *Subjects) set(k kind, text string) {
	switch k {
	case kindDevice:
		s.Device = text
	case kindBridge:
		s.Bridge = text
	case kindTable:
		s.VRF = text
	case kindVLAN:
		s.VLAN = uint16(numberUpTo(text, math.MaxUint16))
	case kindService:
		s.VNI = evpn.VNI(numberUpTo(text, uint64(evpn.MaxVNI)))
	case kindLabel:
		s.Label = evpn.Label(numberUpTo(text, uint64(evpn.MaxLabel)))
	case kindMAC:
		s.MAC, _ = evpn.ParseMAC(text)
	case kindAddress:
		s.Address = addressOf(text)
	case kindPE:
		s.PE = addressOf(text)
	case kindRoute:
		s.Route, _ = netip.ParsePrefix(text)
	case kindDirection:
		if d := Direction(text); d == Forward || d == Return {
			s.Direction = d
		}
	}
}

func numberUpTo(text string, limit uint64) uint64 {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n > limit {
		return 0
	}
	return n
}

func addressOf(text string) netip.Addr {
	address, _ := netip.ParseAddr(text)
	return address.WithZone("")
}
