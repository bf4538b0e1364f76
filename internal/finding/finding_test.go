package finding

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

func TestEveryEntryHasADescribedCodeAndUsesItsParameters(t *testing.T) {
	for _, e := range catalogue {
		if !e.code.IsKnown() {
			t.Errorf("%s has no description", e.code)
		}
		for i, parameter := range e.parameters {
			isUse := func(p piece) bool { return p.parameter == i }
			isSubject := parameter.kind <= kindLabel
			if !isSubject && !slices.ContainsFunc(e.message, isUse) && !slices.ContainsFunc(e.next, isUse) {
				t.Errorf("%v does not use {%s}", e.message, parameter.name)
			}
		}
	}
}

func TestAFaultBecomesSentenceCommandAndSubjects(t *testing.T) {
	node := netip.MustParseAddr("192.0.2.2")
	got := EVIServiceDown(&netlinkfib.Link{Name: "vx10"}, bgpview.VNIService(10)).On(node)
	want := Finding{
		Code: EVIDown, Where: Remote, Node: node, Subjects: Subjects{Device: "vx10", VNI: 10},
		Message: "vx10, which carries VNI 10, is down", Next: "ip -d link show vx10",
	}
	if got != want {
		t.Errorf("got %+v", got)
	}
}

func TestNamesStayTextInACommand(t *testing.T) {
	got := EVIDeviceDown(&netlinkfib.Link{Name: "a';$(b)"}).At(Local).Next
	if want := `ip -d link show 'a'\'';$(b)'`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAcknowledgements(t *testing.T) {
	pe := netip.MustParseAddr("192.0.2.2")
	cause := Finding{Code: PortDown, Node: pe, Subjects: Subjects{Device: "swp7"}}
	about := Subjects{VNI: 10, Address: netip.MustParseAddr("203.0.113.12")}
	for name, c := range map[string]struct {
		known  Acknowledgement
		second Finding
		want   bool
	}{
		"the code":            {Acknowledgement{Code: PortDown}, Finding{Code: NotInRIB, Follows: true}, true},
		"a cause of its own":  {Acknowledgement{Code: PortDown}, Finding{Code: Blackhole}, false},
		"another code":        {Acknowledgement{Code: EVIDown}, cause, false},
		"PE, device and VNI":  {Acknowledgement{Code: PortDown, PE: pe, Device: "swp7", VNI: 10}, cause, true},
		"another device":      {Acknowledgement{Code: PortDown, Device: "swp8"}, cause, false},
		"the target's prefix": {Acknowledgement{Code: PortDown, Address: netip.MustParsePrefix("203.0.113.0/26")}, cause, true},
		"another prefix":      {Acknowledgement{Code: PortDown, Address: netip.MustParsePrefix("203.0.113.64/26")}, cause, false},
	} {
		c.known.Reason = "being replaced"
		if got := (Acknowledgements{c.known}).Apply([]Finding{cause, c.second}, about); got != c.want {
			t.Errorf("%s: all known is %t", name, got)
		}
	}
}

func FuzzParseSubjects(f *testing.F) {
	fault := EVIServiceDown(&netlinkfib.Link{Name: "vx10"}, bgpview.VNIService(10))
	f.Add(fault.AppendSubjects(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		subjects := ParseSubjects(data)
		if len(subjects.Device) > len(data) || subjects.Address.Zone() != "" {
			t.Errorf("%x gives %+v", data, subjects)
		}
	})
}
