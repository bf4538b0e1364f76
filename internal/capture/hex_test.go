package capture_test

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/capture"
)

func spelled(b []byte, format, separator string) string {
	words := make([]string, len(b))
	for i, octet := range b {
		words[i] = fmt.Sprintf(format, octet)
	}
	return strings.Join(words, separator)
}

func TestHexAsPasted(t *testing.T) {
	d := datagram(hostRequest)
	bare := hex.EncodeToString(d.Payload)
	for name, text := range map[string]string{
		"bare":              bare,
		"upper case":        "  0X" + strings.ToUpper(bare) + "\n",
		"spaces":            spelled(d.Payload, "%02x", " "),
		"colons":            spelled(d.Payload, "%02x", ":"),
		"hyphens":           spelled(d.Payload, "%02X", "-"),
		"an array":          "{" + spelled(d.Payload, "%#x", ", ") + "}",
		"escapes":           `"` + spelled(d.Payload, `\x%02x`, "") + `"`,
		"wrapped":           "\ufeff# a request\r\n" + bare[:80] + "\r\n" + bare[80:] + "\r\n",
		"UTF-16":            "\xff\xfe" + spelled([]byte(bare), "%c\x00", ""),
		"from Ethernet":     hex.EncodeToString(tunnelled(d)),
		"zero MACs, spaced": spelled(plain(d), "%02x", " "),
		"from IP":           hex.EncodeToString(plain(d)[echo.EthernetHeaderLen:]),
		"from UDP":          hex.EncodeToString(plain(d)[echo.EthernetHeaderLen+20:]),
		"from the labels":   hex.EncodeToString(labelled(d)[echo.EthernetHeaderLen+4:]),
		"from VXLAN":        hex.EncodeToString(must(echo.AppendVXLAN(nil, echo.VXLAN{VNI: 10}, d))),
		"a dump":            hex.Dump(d.Payload),
	} {
		t.Run(name, func(t *testing.T) {
			records, err := read([]byte(text))
			wantHostRequests(t, records, err, 1)
		})
	}
	for _, text := range []string{bare + "\n" + bare, bare[:80] + "\n" + bare[80:] + "\n\n" + bare} {
		records, err := read([]byte(text))
		wantHostRequests(t, records, err, 2)
	}
}

func TestBadHex(t *testing.T) {
	dump := strings.SplitAfter(hex.Dump(datagram(hostRequest).Payload), "\n")
	for text, want := range map[string]string{
		"0001\n000":               "input:2: \"000\" has an odd number",
		"0001 00g1":               "input:1: \"00g1\" is not hex",
		"0001 0001":               "neither an echo message",
		dump[0] + dump[2]:         "input:2: offset 0x20 follows 0x10 octets",
		dump[0] + "*\nffffff00\n": "more than 16 MiB",
	} {
		if _, err := read([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestArguments(t *testing.T) {
	d := datagram(hostRequest)
	path := filepath.Join(t.TempDir(), "probe.pcap")
	must(0, os.WriteFile(path, pcap(plain(d)), 0o600))
	for _, c := range []struct {
		args []string
		want int
	}{{nil, 1}, {[]string{path, "-", path}, 3}, {strings.Fields(spelled(d.Payload, "%02x", " ")), 1}, {[]string{hex.EncodeToString(d.Payload)}, 1}} {
		var records []capture.Record
		err := collector(&records).Arguments(c.args, strings.NewReader(hex.Dump(d.Payload)))
		wantHostRequests(t, records, err, c.want)
	}
	for arg, want := range map[string]string{
		"missing.pcap": "no such file", t.TempDir(): "is a directory", hex.EncodeToString(d.Payload)[1:]: "odd number",
	} {
		if err := collector(nil).Arguments([]string{arg}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", arg, err, want)
		}
	}
}

func TestExampleInTheManual(t *testing.T) {
	page := must(os.ReadFile("../../docs/wire-extensions.md"))
	records := must(read([]byte(strings.Split(string(page), "```")[1])))
	for _, want := range []string{"evi id=999", "vpn-ipv4 rd=* prefix=203.0.113.7/*", "scope        data", "12 octets offered"} {
		if r := records[0]; len(r.Problems) > 0 || !strings.Contains(r.String(), want) {
			t.Errorf("%q is missing from\n%v", want, r)
		}
	}
}
