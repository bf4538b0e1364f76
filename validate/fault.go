package validate

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Finding is one cause: a stable code, a sentence, and the command to run next
// on the router that found it.
type Finding struct {
	Code    Code
	Message string
	Next    string
}

// maxFaults bounds the findings of one check.
const maxFaults = 8

// fault is a finding before its words are put together. Most faults belong to
// a candidate route and are dropped when another passes, and fmt would allocate.
type fault struct {
	code Code
	// message and next name facts in braces.
	message, next string
	facts
}

// facts are what the words of a fault can name.
type facts struct {
	fec          *fec.FEC
	mac, mac2    evpn.MAC
	ip, peer     netip.Addr
	prefix       netip.Prefix
	link, link2  *netlinkfib.Link
	under, other bgpview.Service
	n, n2        uint64
	word         string
}

// fail records a fault and returns false, the result of the check that found it.
func (v *Validator) fail(code Code, message, next string, about facts) bool {
	if v.faultCount < maxFaults {
		v.faults[v.faultCount] = fault{code, message, next, about}
		v.faultCount++
	}
	return false
}

// findings hands over the recorded faults.
func (v *Validator) findings() []Finding {
	var found []Finding
	for i := range v.faultCount {
		f := &v.faults[i]
		found = append(found, Finding{f.code, string(f.appendMessage(nil)), string(f.appendNext(nil))})
	}
	return found
}

func (f *fault) appendMessage(b []byte) []byte { return f.expand(b, f.message, appendPlain) }
func (f *fault) appendNext(b []byte) []byte    { return f.expand(b, f.next, appendShellWord) }

func (f *facts) expand(b []byte, text string, appendName func([]byte, string) []byte) []byte {
	for {
		before, rest, found := strings.Cut(text, "{")
		if b = append(b, before...); !found {
			return b
		}
		var key string
		key, text, _ = strings.Cut(rest, "}")
		b = f.appendFact(b, key, appendName)
	}
}

func (f *facts) appendFact(b []byte, key string, appendName func([]byte, string) []byte) []byte {
	switch key {
	case "fec":
		b, _ = f.fec.AppendText(b)
	case "mac":
		b, _ = f.mac.AppendText(b)
	case "mac2":
		b, _ = f.mac2.AppendText(b)
	case "ip":
		b = f.ip.AppendTo(b)
	case "peer":
		b = f.peer.AppendTo(b)
	case "prefix":
		b = f.prefix.AppendTo(b)
	case "-46":
		if f.prefix.Addr().Is6() || f.ip.Is6() {
			return append(b, "-6"...)
		}
		b = append(b, "-4"...)
	case "link":
		b = appendName(b, nameOf(f.link))
	case "link2":
		b = appendName(b, nameOf(f.link2))
	case "under":
		b = appendService(b, f.under)
	case "other":
		b = appendService(b, f.other)
	case "id":
		b = strconv.AppendUint(b, uint64(f.under.ID), 10)
	case "n":
		b = strconv.AppendUint(b, f.n, 10)
	case "n2":
		b = strconv.AppendUint(b, f.n2, 10)
	case "word":
		b = appendName(b, f.word)
	}
	return b
}

func nameOf(link *netlinkfib.Link) string {
	if link == nil {
		return "(gone)"
	}
	return link.Name
}

func appendService(b []byte, s bgpview.Service) []byte {
	switch {
	case s.Encapsulation == bgpview.VXLAN:
		b = append(b, "VNI "...)
	case s.IsZero() || s == unlabelled:
		return append(b, "no label"...)
	default:
		b = append(b, "label "...)
	}
	return strconv.AppendUint(b, uint64(s.ID), 10)
}

func appendPlain(b []byte, s string) []byte { return append(b, s...) }

// appendShellWord quotes s if need be: a device's name may hold nearly anything.
func appendShellWord(b []byte, s string) []byte {
	if strings.Trim(s, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-") == "" {
		return append(b, s...)
	}
	b = append(b, '\'')
	for i := range len(s) {
		if b = append(b, s[i]); s[i] == '\'' {
			b = append(b, `\''`...)
		}
	}
	return append(b, '\'')
}
