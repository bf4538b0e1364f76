package lookup

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// allEVIs is the word for the target that lists EVIs.
const allEVIs = "evis"

// A target is a MAC, an address or a prefix; with none of them it is the list of EVIs.
type target struct {
	mac     evpn.MAC
	address netip.Addr
	prefix  netip.Prefix
	// evi confines it to a VNI, label or configured identifier, unless it is 0.
	evi uint64
}

func parseTarget(word string) (target, error) {
	word = strings.TrimSpace(word)
	if strings.EqualFold(word, allEVIs) {
		return target{}, nil
	}
	if address, err := input.ParseAddress(word); err == nil {
		return target{address: address}, nil
	}
	if strings.Contains(word, "/") {
		prefix, err := input.ParsePrefix(word)
		return target{prefix: prefix.Masked()}, err
	}
	if mac, err := evpn.ParseMAC(word); err == nil && !mac.IsZero() {
		return target{mac: mac}, nil
	}
	return target{}, fmt.Errorf("%.64q is not an address, a prefix, a host's MAC or %q", word, allEVIs)
}

func (t target) isEVIs() bool { return t == target{evi: t.evi} }

func (t target) String() string {
	switch {
	case t.address.IsValid():
		return t.address.String()
	case t.prefix.IsValid():
		return t.prefix.String()
	case t.isEVIs():
		return allEVIs
	}
	return t.mac.String()
}

// fecs returns the Target FEC Stack of a request, with every other field wild.
func (t target) fecs() []fec.FEC {
	var stack []fec.FEC
	if t.evi != 0 {
		stack = append(stack, fec.FEC{Type: fec.TypeEVI, EVI: fec.EVI{ID: t.evi}})
	}
	host := fec.FEC{Type: fec.TypeEVPNMAC, MAC: t.mac, IP: t.address, Wild: fec.TypeEVPNMAC.Fields()}
	switch {
	case t.isEVIs():
		return append(stack, fec.FEC{Type: fec.TypeNil})
	case t.prefix.IsValid():
		wild := fec.TypeEVPNPrefix.Fields() &^ (fec.FieldPrefix | fec.FieldPrefixLen)
		return append(stack, fec.FEC{Type: fec.TypeEVPNPrefix, Prefix: t.prefix, Wild: wild})
	case t.address.IsValid():
		host.Wild &^= fec.FieldIP
	default:
		host.Wild &^= fec.FieldMAC
	}
	return append(stack, host)
}

// targetOf reads what fecs made.
func targetOf(stack []fec.FEC) (t target, ok bool) {
	if len(stack) == 2 && stack[0].Type == fec.TypeEVI {
		t.evi = stack[0].EVI.ID
		stack = stack[1:]
	}
	if len(stack) != 1 {
		return t, false
	}
	switch f := &stack[0]; {
	case f.Type == fec.TypeNil:
		return t, true
	case f.Type == fec.TypeEVPNPrefix:
		t.prefix = f.Prefix.Masked()
	case f.Type == fec.TypeEVPNMAC && f.Wild.Has(fec.FieldMAC):
		t.address = f.IP
	case f.Type == fec.TypeEVPNMAC:
		t.mac = f.MAC
	}
	return t, !t.isEVIs()
}
