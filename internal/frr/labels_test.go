package frr

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/txtar"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/validate"
)

// recording holds FRR's answers under "daemon: command".
type recording map[string][]byte

func record(t testing.TB, router string) recording {
	t.Helper()
	archive, err := txtar.ParseFile("testdata/" + router + ".txtar")
	if err != nil {
		t.Fatal(err)
	}
	r := recording{}
	for _, file := range archive.Files {
		r[file.Name] = file.Data
	}
	return r
}

func (r recording) show(_ context.Context, daemon Daemon, command string) ([]byte, error) {
	answer, ok := r[string(daemon)+": "+command]
	if !ok {
		return nil, ErrNotRunning
	}
	return answer, nil
}

// describe gives the bindings whose FEC has the given words.
func describe(bindings []validate.Binding, words string) []string {
	var lines []string
	for _, b := range bindings {
		text := strings.Fields(b.FEC.String())
		if slices.ContainsFunc(strings.Fields(words), func(word string) bool { return !slices.Contains(text, word) }) {
			continue
		}
		line := fmt.Sprintf("%d", b.Label)
		if b.NextHop.IsValid() {
			line += fmt.Sprintf(" to %d via %s", b.OutLabels, b.NextHop)
		}
		lines = append(lines, line)
	}
	return lines
}

// The expected labels are those of "ip -M route" on the recorded routers.
func TestBindingsOfRecordedRouters(t *testing.T) {
	const ldp, ospf, isis = "ldp-ipv4 prefix=", "protocol=ospf prefix=", "protocol=isis prefix="
	for _, test := range []struct {
		router, fec string
		want        []string
	}{
		{"router1", ldp + "192.0.2.1/32", []string{"3"}},
		{"router1", ldp + "192.0.2.3/32", []string{"17 to [16] via 198.51.100.2", "17 to [16] via 198.51.100.10"}},
		{"router2", ldp + "192.0.2.3/32", []string{"16 to [0] via 198.51.100.6"}},
		{"router3", ldp + "192.0.2.3/32", []string{"0"}},
		{"router3", ldp + "192.0.2.2/32", []string{"16 to [3] via 198.51.100.5"}},

		{"router1", ospf + "192.0.2.1/32", []string{"3"}},
		{"router2", ospf + "192.0.2.1/32", []string{"16001 to [3] via 198.51.100.1", "16001 to [3] via 198.51.100.9"}},
		{"router2", ospf + "192.0.2.2/32", []string{"16002"}},
		{"router2", ospf + "192.0.2.3/32", []string{"16003 to [0] via 198.51.100.6"}},
		{"router3", ospf + "192.0.2.1/32", []string{"16001 to [16001] via 198.51.100.5"}},
		{"router2", "local=198.51.100.5 advertising=192.0.2.2 receiving=192.0.2.3", []string{"15001 to [3] via 198.51.100.6", "15000 to [3] via 198.51.100.6"}},
		{"router3", "local=198.51.100.5 advertising=192.0.2.2 receiving=192.0.2.3", []string{"3"}},
		{"router1", "local=198.51.100.5", nil},

		{"router1", isis + "192.0.2.11/32", []string{"3"}},
		{"router1", isis + "192.0.2.13/32", []string{"20013 to [20013] via 198.51.100.2", "20013 to [20013] via 198.51.100.10"}},
		{"router1", isis + "192.0.2.3/32", nil},
		{"router2", isis + "192.0.2.12/32", []string{"20012"}},
		{"router2", isis + "2001:db8::3/128", []string{"20023 to [2] via fe80::acc5:11ff:fe55:58b0"}},
		{"router3", isis + "192.0.2.13/32", []string{"0"}},
		{"router3", isis + "2001:db8::3/128", []string{"2"}},
		{"router2", "local=198.51.100.10 advertising=0000.0000.0002 receiving=0000.0000.0001", []string{"19004 to [3] via 198.51.100.9"}},
		{"router1", "local=198.51.100.10 advertising=0000.0000.0002 receiving=0000.0000.0001", []string{"3"}},
		{"router3", "local=fe80::acc5:11ff:fe55:58b0 protocol=isis", []string{"19001 to [3] via fe80::f0e7:ceff:fe8d:839f"}},
	} {
		bindings, err := readBindings(t.Context(), record(t, test.router).show)
		if diff := cmp.Diff(test.want, describe(bindings, test.fec)); diff != "" || err != nil {
			t.Errorf("%s, %s: %v\n%s", test.router, test.fec, err, diff)
		}
	}
}

func TestOneDaemonDoesNotHideTheOthers(t *testing.T) {
	r := record(t, "router2")
	delete(r, "zebra: show mpls table json")
	r["ospfd: show ip ospf database segment-routing json"] = []byte(`{"srNodes": 1}`)
	bindings, err := readBindings(t.Context(), r.show)
	if err == nil || !strings.HasPrefix(err.Error(), "ospfd: ") {
		t.Errorf("got the error %v", err)
	}
	if got := describe(bindings, "prefix=192.0.2.13/32"); !slices.Equal(got, []string{"17", "20013 to [0] via 198.51.100.6"}) {
		t.Errorf("got %q", got)
	}
}

func TestFeaturesThatAreOff(t *testing.T) {
	bindings, err := readBindings(t.Context(), recording{
		"ldpd: show mpls ldp binding json":                  nil,
		"ospfd: show ip ospf database segment-routing json": []byte("Segment Routing is disabled on this router\n"),
		"isisd: show isis database detail":                  nil,
	}.show)
	if len(bindings) != 0 || err != nil {
		t.Errorf("got %v, %v", bindings, err)
	}
}

func FuzzAnswers(f *testing.F) {
	clean := record(f, "router3")
	for command, answer := range clean {
		f.Add(command, answer)
	}
	f.Fuzz(func(t *testing.T, command string, answer []byte) {
		show := func(ctx context.Context, daemon Daemon, c string) ([]byte, error) {
			if string(daemon)+": "+c == command {
				return answer, nil
			}
			return clean.show(ctx, daemon, c)
		}
		bindings, _ := readBindings(t.Context(), show)
		for _, b := range bindings {
			if _, err := b.FEC.AppendValue(nil); err != nil || b.Label > evpn.MaxLabel || b.NextHop.IsValid() != (len(b.OutLabels) > 0) {
				t.Fatalf("unusable binding %+v: %v", b, err)
			}
		}
	})
}
