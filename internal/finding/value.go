package finding

import (
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A kind says how a value is written, and which subject it is.
type kind uint8

// The kinds up to kindLabel are subjects, and travel in a diagnosis under these numbers.
const (
	kindDevice kind = iota + 1
	kindBridge
	kindTable
	kindVLAN
	kindService
	kindMAC
	kindAddress
	kindPE
	kindRoute
	kindDirection
	kindLabel // a kindService that is no VNI

	kindFEC
	kindNumber
	kindDuration
	kindText
	kindVerbatim
)

// isName reports whether a kind's text may hold nearly anything.
func (k kind) isName() bool { return k == kindDevice || k == kindBridge || k == kindText }

// A value holds any parameter without allocating.
type value struct {
	text          string
	address       netip.Addr
	number        uint64
	fec           *fec.FEC
	mac           evpn.MAC
	encapsulation bgpview.Encapsulation
}

func (v *value) appendTo(b []byte, k kind) []byte {
	switch k {
	case kindAddress, kindPE:
		return v.address.AppendTo(b)
	case kindRoute:
		return netip.PrefixFrom(v.address, int(v.number)).AppendTo(b)
	case kindMAC:
		b, _ = v.mac.AppendText(b)
		return b
	case kindFEC:
		b, _ = v.fec.AppendText(b)
		return b
	case kindVLAN, kindNumber:
		return strconv.AppendInt(b, int64(v.number), 10)
	case kindDuration:
		return append(b, time.Duration(v.number).String()...)
	case kindService:
		return v.appendService(b)
	case kindTable:
		return v.appendTable(b)
	}
	return append(b, v.text...)
}

func (v *value) appendService(b []byte) []byte {
	switch {
	case v.encapsulation == bgpview.VXLAN:
		b = append(b, "VNI "...)
	case v.encapsulation == 0 && v.number == 0, v.encapsulation == bgpview.MPLS && v.number == uint64(evpn.ImplicitNull):
		return append(b, "no label"...)
	default:
		b = append(b, "label "...)
	}
	return v.appendTo(b, kindNumber)
}

func (v *value) appendTable(b []byte) []byte {
	switch id := uint32(v.number); {
	case v.text != "":
		return append(append(b, "VRF "...), v.text...)
	case id == netlinkfib.TableMain || id == netlinkfib.TableLocal:
		return append(b, "the default VRF"...)
	}
	return v.appendTo(append(b, "table "...), kindNumber)
}

func (v *value) appendFamilyFlag(b []byte) []byte {
	if v.address.Is6() {
		return append(b, "-6"...)
	}
	return append(b, "-4"...)
}

// ShellWord quotes s if need be.
func ShellWord(s string) string { return string(appendShellWord(nil, s)) }

func appendShellWord(b []byte, s string) []byte {
	const harmless = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-:/"
	if s != "" && strings.Trim(s, harmless) == "" {
		return append(b, s...)
	}
	b = append(b, '\'')
	for i := range len(s) {
		b = append(b, s[i])
		if s[i] == '\'' {
			b = append(b, `\''`...)
		}
	}
	return append(b, '\'')
}
