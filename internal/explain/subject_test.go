package explain

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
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
	kernel := kerneltest.New()
	kernel.Bridge("br10", "")
	kernel.VXLAN("vx10", 10, "br10")
	kernel.Remote(10, "00:00:00:00:00:00", "192.0.2.2")
	w := newWorld(t, hostRoute(2, 10))
	w.Directory = directory.NewSource(kernel, w.View)

	w.expectAll(Subject{Prefix: host}, "not-in-fib: is not in the FDB of vx10")
	// The bridge is in no VRF, so the global table's reports are about its addresses too.
	w.hear(2, 0, subnet, 7, 0)
	w.expect(Subject{Prefix: host}, "reported-unreachable: maintenance")
}

func TestTheNamesOfAnEVI(t *testing.T) {
	kernel := kerneltest.New()
	kernel.Bridge("br10", "")
	kernel.VXLAN("vx10", 10, "br10")
	d := directory.Directory{Kernel: kernel.State(), Names: []directory.Name{{ID: 999, Name: "Blue", Device: "br10"}}}
	for name, want := range map[string]string{
		"10": "VNI 10", "blue": "VNI 10", "Blue": "VNI 10", "999": "VNI 10", "br10": "VNI 10", "vx10": "VNI 10",
		"lo": "no single VNI", "16777216": "no single VNI", "red": "no name under evis", "0": "no number from 1",
	} {
		service, err := serviceNamed(d, name)
		if got := fmt.Sprint(service, err); !strings.Contains(got, want) {
			t.Errorf("EVI %q: got %s, want %s", name, got, want)
		}
	}
}
