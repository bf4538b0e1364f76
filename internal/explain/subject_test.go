package explain

import (
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var targets = map[string]string{
	"203.0.113.12":        "203.0.113.12",
	" 203.0.113.0/24 ":    "203.0.113.0/24",
	"::ffff:203.0.113.12": "203.0.113.12",
	"2001:DB8::/32":       "2001:db8::/32",
	"02:00:00:00:AA:12":   "02:00:00:00:aa:12",
	"203.0.113.12/24":     "host bits set: give 203.0.113.0/24 or 203.0.113.12",
	"203.0.113.0/33":      "is not an IP address or a prefix",
	"fe80::1%eth0":        "is not an IP address, a prefix or a MAC",
	"00:00:00:00:00:00":   "names no host",
	"":                    "is not an IP address, a prefix or a MAC",
}

func TestParseTarget(t *testing.T) {
	for text, want := range targets {
		if subject, err := ParseTarget(text); err == nil && subject.name() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %s, %v; want %s", text, subject.name(), err, want)
		}
	}
}

func FuzzParseTarget(f *testing.F) {
	for text := range targets {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		subject, err := ParseTarget(text)
		if err != nil {
			return
		}
		if again, err := ParseTarget(subject.name()); err != nil || again.Prefix != subject.Prefix || again.MAC != subject.MAC {
			t.Errorf("%q is named %s, which reads as %v, %v", text, subject.name(), again, err)
		}
	})
}

func TestTheKernelIsConsulted(t *testing.T) {
	ns := labtest.Namespace(t)
	labtest.Shell(t, ns, `
		ip link add br10 up type bridge
		ip link add vx10 up master br10 type vxlan id 10 dstport 4789 nolearning
		bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2`)
	w := newWorld(t, hostRoute(2, 10))
	labtest.Must(t, ns.Do(func() (err error) {
		w.Mirror, err = netlinkfib.Open(netlinkfib.Options{})
		return err
	}))
	defer w.Mirror.Close()

	w.expect(Subject{Prefix: host}, "not-in-fib: is not in the FDB of vx10")
	// The bridge is in no VRF, so the global table's reports are about its addresses too.
	w.hear(2, 0, subnet, 7, 0)
	w.expect(Subject{Prefix: host, Probed: true}, "reported-unreachable: maintenance")

	names := []NamedEVI{{ID: 77, Name: "red", Device: "br10"}, {ID: 78, Device: "br10"}}
	for name, want := range map[string]string{
		"10": "VNI 10", "red": "VNI 10", "77": "VNI 10", "br10": "VNI 10", "vx10": "VNI 10",
		"lo": "carries 0 VNIs", "blue": "unknown EVI", "": "unknown EVI", "0": "out of range", "16777216": "out of range",
	} {
		if got, err := w.ResolveEVI(name, names); err == nil && got.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("EVI %q: got %v, %v; want %s", name, got, err, want)
		}
	}
}
