package option

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestTargetLines(t *testing.T) {
	const mac = `{"kind":"mac","target":"0200.0000.aa02","pe":"192.0.2.2","scope":"data","count":2,"interval":"200ms"}`
	for line, want := range map[string]string{
		"mac 0200.0000.aa02 --pe 192.0.2.2 --scope data -c 2 -i 0.2":                                 mac,
		"  lsp-ping MAC\t--PE=192.0.2.2 '0200.0000.aa02' –scope Data --count 2 --interval 200ms # x": mac,
		"prefix 203.0.113.0/24 --label 100/200 --explicit-null --rd 10:20 --tag 0": `{"kind":"prefix","target":"203.0.113.0/24",` +
			`"label":[100,200],"rd":"10:20","tag":0,"explicit_null":true}`,
		"nil --label 16 --nexthop 198.51.100.1": `{"kind":"nil","target":"","label":[16],"nexthop":"198.51.100.1"}`,
	} {
		targets, err := ParseTargets("t", []byte("# first\r\n\r\n"+line))
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := json.Marshal(targets[0]); string(got) != want {
			t.Errorf("%s: %s", line, got)
		}
	}
}

func TestFaultyTargetLines(t *testing.T) {
	for line, want := range map[string]string{
		"203.0.113.1":                   "begins with the kind",
		"host server":                   "not an IP address",
		"ldp 192.0.2.2 --rd 1:1":        "take no rd",
		"--pe 192.0.2.1":                "target is missing",
		"host":                          "target is missing",
		"audit":                         "not a probe",
		"host 203.0.113.1 203.0.113.2":  "one target a line",
		"host 203.0.113.1 --scop data":  "nearest known flag is --scope",
		"host 203.0.113.1 --pe":         "--pe needs a value",
		"host 203.0.113.1 --pe pe2":     `--pe: "pe2" is not an IP address`,
		"host 203.0.113.1 -c 1 -c 2":    "given twice",
		"host '203.0.113.1":             "not closed",
		"host 203.0.113.1 --evi r\xf6d": "not UTF-8",
	} {
		_, err := ParseTargets("t", []byte("evi 10\n"+line))
		expectError(t, err, "t:2: ", want)
	}
	_, err := ParseTargets("t", []byte("# nothing\n"))
	expectError(t, err, "t: ", "no targets")
}

func expectError(t *testing.T, err error, place, words string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), place) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q and %q", err, place, words)
	}
}

func FuzzParseTargets(f *testing.F) {
	f.Add([]byte("host 203.0.113.12\nevi 999 --pe 192.0.2.2 --pe=192.0.2.3 -c 2 -W 500ms # two"))
	f.Fuzz(func(t *testing.T, data []byte) {
		targets, err := ParseTargets("fuzz", data)
		if (len(targets) == 0) == (err == nil) {
			t.Fatalf("got %v with the error %v", targets, err)
		}
		for _, target := range targets {
			if err := target.Validate(); err != nil {
				t.Fatalf("accepted %+v: %v", target, err)
			}
		}
	})
}
