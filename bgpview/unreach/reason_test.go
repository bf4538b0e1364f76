package unreach

import (
	"strings"
	"testing"
)

func TestParseReason(t *testing.T) {
	for _, tt := range []struct {
		text   string
		inEVPN bool
		want   string
	}{
		{"policy-blocked", false, "policy-blocked"},
		{"Local Link Down", false, "local-link-down"},
		{"link-down", true, "local-link-down"},
		{"rpki", false, "rpki-invalid"},
		{"admin", false, "local-administrative-action"},
		{"policy", false, "policy-blocked"},
		{"7", false, "maintenance"},
		{"7", true, "route-dampening"},
		{"12", true, "vtep-unreachable"},
		{"12", false, "12"},
		{"65535", true, "65535"},
	} {
		if got, err := ParseReason(tt.text, tt.inEVPN); err != nil || got.String() != tt.want {
			t.Errorf("ParseReason(%q, %t) = %v, %v; want %s", tt.text, tt.inEVPN, got, err, tt.want)
		}
	}
}

func TestParseReasonNamesTheFault(t *testing.T) {
	for _, tt := range []struct {
		text   string
		inEVPN bool
		want   string
	}{
		{"local", false, "fits local-administrative-action, local-link-down"},
		{"maintenance", true, "code 7 means route-dampening"},
		{"vtep", false, "only in EVPN routes"},
		{"65536", false, "out of range"},
		{"rain", false, "one of unspecified, policy-blocked"},
		{"", false, "unknown reason"},
	} {
		if _, err := ParseReason(tt.text, tt.inEVPN); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("ParseReason(%q, %t): %v; want %q", tt.text, tt.inEVPN, err, tt.want)
		}
	}
}

func FuzzParseReason(f *testing.F) {
	for _, name := range reasonNames {
		f.Add(name, true)
		f.Add(name, false)
	}
	f.Fuzz(func(t *testing.T, text string, inEVPN bool) {
		reason, err := ParseReason(text, inEVPN)
		if err != nil {
			return
		}
		if got := ReasonOf(reason.Code(), inEVPN); got != reason {
			t.Errorf("%s arrives as %s", reason, got)
		}
		var read Reason
		if err := read.UnmarshalText([]byte(reason.String())); err != nil || read != reason {
			t.Errorf("%s reads back as %s, %v", reason, read, err)
		}
	})
}
