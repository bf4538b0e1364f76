package option

import (
	"encoding/json"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func asJSON(t *testing.T, query string) (string, error) {
	t.Helper()
	values, err := url.ParseQuery(query)
	if err != nil {
		return "", err
	}
	spec, err := FromQuery(values)
	if err != nil {
		return "", err
	}
	encoded, err := json.Marshal(spec)
	if err != nil {
		t.Fatal(err)
	}
	return string(encoded), nil
}

func TestEveryFieldOfAProbeIsTheOptionOfTheSameName(t *testing.T) {
	samples := []string{"true", "7", "192.0.2.1", "udp", "data", "isis", "1:2", "02:00:00:00:00:01", "00112233445566778899"}
	for field := range reflect.TypeFor[probe.Spec]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "-" || name == "kind" || name == "target" || name == "capture" || strings.HasPrefix(name, "more_") {
			continue
		}
		reached := false
		for _, kind := range probe.Kinds() {
			for _, sample := range samples {
				got, _ := asJSON(t, "kind="+string(kind)+"&"+name+"="+sample)
				reached = reached || strings.Contains(got, `"`+name+`":`)
			}
		}
		if !reached {
			t.Errorf("no option sets %s", name)
		}
	}
}

func TestTypedFormsEqualTheCleanOne(t *testing.T) {
	for typed, clean := range map[string]string{
		"kind=+HOST&target=+203.0.113.12+":           "kind=host&target=203.0.113.12",
		"kind=host&VIA=Udp&scope=DATA&vni=10":        "kind=host&via=udp&scope=data&evi=10",
		"kind=host&i=0.2&W=2&c=010":                  "kind=host&interval=200ms&timeout=2s&count=10",
		"kind=host&mac=0200.0000.AA01&rd=1.10:7":     "kind=host&mac=02:00:00:00:aa:01&rd=65546:7",
		"kind=host&pe=192.0.2.2/32&source=[::1]":     "kind=host&pe=192.0.2.2&source=::1",
		"kind=host&rd=*&tag=*&pad=0xFF":              "kind=host&pad=255",
		"kind=rsvp&extended_tunnel_id=3221225985":    "kind=rsvp&extended-tunnel-id=192.0.2.1",
		"kind=ldp&label=16/explicit-null&copy_pad=1": "kind=ldp&label=16,0&copy-pad=TRUE",
	} {
		got, err := asJSON(t, typed)
		if want, _ := asJSON(t, clean); err != nil || got != want {
			t.Errorf("%s gives %s, %v; want %s", typed, got, err, want)
		}
	}
}

func TestErrorsNameTheOption(t *testing.T) {
	for query, want := range map[string]string{
		"target=10":                    "the kind is missing",
		"kind=evi&count=0":             "count: must be above 0",
		"kind=evi&count=99999999999":   "count: 99999999999 is too large",
		"kind=evi&ttl=256":             "ttl: 256 is too large",
		"kind=evi&interval=0":          "interval: must be above 0",
		"kind=evi&pe=pe2":              `pe: "pe2" is not an IP address`,
		"kind=evi&pe=192.0.2.0/24":     "is not an IP address",
		"kind=mac&evi=":                "evi has no value",
		"kind=ldp&rd=1:1":              "rd does not apply to ldp probes",
		"kind=rsvp&tunnel_id=65536":    "from 0 to 65535",
		"kind=evi&module=icmp":         `unknown parameter "module"`,
		"kind=evi&target=10&target=20": "given twice",
	} {
		if _, err := asJSON(t, query); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", query, err, want)
		}
	}
}

// What the command line accepts must reach the agent unchanged.
func FuzzFromQuery(f *testing.F) {
	f.Add("kind=host&target=203.0.113.12&rd=1:2&esi=0&label=16/17&i=1ms&sweep=100:200&over=a&over=b")
	f.Add("kind=rsvp&tunnel_id=0x7&extended_tunnel_id=1&pe=[2001:db8::1]")
	f.Fuzz(func(t *testing.T, query string) {
		sent, err := asJSON(t, strings.ToValidUTF8(query, ""))
		if err != nil || strings.Contains(sent, `\ufffd`) {
			return
		}
		var received probe.Spec
		err = json.Unmarshal([]byte(sent), &received)
		if again, _ := json.Marshal(received); err != nil || string(again) != sent {
			t.Errorf("%s arrives as %s, %v", sent, again, err)
		}
	})
}
