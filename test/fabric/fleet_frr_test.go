package fabric_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// An frrFleet is three members under FRR that share the VNIs 10 and 20. Each has a host in VNI 10.
type frrFleet struct {
	*testbed.Bed
	pe1, pe2, pe3 *testbed.PE
	hosts         []*lab.Host
}

func newFRRFleet(t *testing.T) *frrFleet {
	bed := testbed.New(t, testbed.Options{PEs: 3, VNIs: []uint32{10, 20}})
	f := &frrFleet{Bed: bed, pe1: bed.PEs[0], pe2: bed.PEs[1], pe3: bed.PEs[2]}
	for _, pe := range bed.PEs {
		f.hosts = append(f.hosts, pe.Host(t, 10, 10+pe.Index))
	}
	bed.StartFRR(t, nil)
	startFleet(t, bed)
	f.awaitHealth(t)
	return f
}

func (f *frrFleet) awaitHealth(t *testing.T) {
	t.Helper()
	for _, host := range f.hosts {
		awaitQuiet(t, f.pe1, "host "+host.IPv4.String()+" -c 1 --from all")
	}
	awaitQuiet(t, f.pe1, "audit --settle 20ms --from all")
}

func TestFleetUnderFRR(t *testing.T) {
	t.Parallel()
	f := newFRRFleet(t)
	t.Run("commands run elsewhere", f.runsElsewhere)
	t.Run("one cause is one finding", f.mergesOneCause)
	t.Run("before and after", f.compares)
	t.Run("locate", f.locates)
	t.Run("history", f.remembers)
	t.Run("duplicates", f.findsDuplicates)
}

func (f *frrFleet) runsElsewhere(t *testing.T) {
	for command, words := range map[string]string{
		"host 203.0.113.11 -c 2 -i 10ms": "reply from 192.0.2.1: seq=2",
		"trace host 203.0.113.11":        "198.51.100.6",
		"explain 203.0.113.11":           "no-evidence",
		"show peers":                     "192.0.2.3",
		"show fib --all":                 "dev port13",
		"check":                          "192.0.2.1 ok ok 2/2",
		"audit --settle 20ms":            "OK",
		"doctor":                         f.pe3.ConfigFile(),
		"history":                        "session with 192.0.2.3 came up",
		"locate 203.0.113.13":            "port13",
	} {
		outcome := f.pe1.Text(t, command+" --from 192.0.2.3")
		expectWords(t, outcome.String(), "exit status 0", words)
		awaitResult(t, f.pe1, command+" --from all", 0, func(v fleet.Verdict) error {
			return demand(v.OK && v.Findings != nil, "ok and findings")
		})
	}
}

func (f *frrFleet) mergesOneCause(t *testing.T) {
	t.Cleanup(func() { f.awaitHealth(t) })
	f.pe3.Break(t, "ip link set vx20 down", "ip link set vx20 up")
	verdict := awaitFirst(t, f.pe1, "evi 20 --pe 192.0.2.3 -c 1 --from all", finding.EVIDown, f.pe3)
	if from := verdict.Findings[0].From; len(from) != 3 {
		t.Errorf("it was seen from %v", from)
	}
	expectOneCause(t, verdict)
	awaitFirst(t, f.pe2, "check --from all", finding.EVIDown, f.pe3)
}

func (f *frrFleet) compares(t *testing.T) {
	labtest.Must(t, lab.Connect(f.pe2.Namespace, "core2", f.Spine, "second"))
	labtest.Shell(t, f.Spine, "ip link set second mtu 1600; ip address add 198.51.100.200/31 dev second")
	f.pe2.Sh(t, `ip link set core2 mtu 1600; ip address add 198.51.100.201/31 dev core2
		ip route replace 192.0.2.0/24 nexthop via 198.51.100.4 nexthop via 198.51.100.200`)
	saved, page := filepath.Join(f.Dir, "before.json"), filepath.Join(f.Dir, "after.html")
	labtest.Eventually(t, func() error {
		outcome := f.pe1.Text(t, "check --from all --save "+saved)
		file, _ := os.ReadFile(saved)
		return demand(outcome.Status == 0 && strings.Contains(string(file), "core2"), "the second uplink: "+outcome.String())
	})
	compare := "check --from all --compare " + saved + " --html " + page
	awaitChange := func(status int, fate fleet.Fate, kind fleet.ItemKind, name string) fleet.Check {
		t.Helper()
		return awaitResult(t, f.pe1, compare, status, func(c fleet.Check) error {
			fits := func(change fleet.Change) bool {
				return change.Fate == fate && change.Kind == kind && change.Name == name
			}
			return demand(slices.ContainsFunc(c.Comparison.Changes, fits), name+" as "+string(fate))
		})
	}
	expectWords(t, f.pe1.Text(t, compare).String(), "exit status 0", "no change since")

	f.pe3.Host(t, 10, 23)
	awaitChange(0, fleet.Come, fleet.HostItem, "203.0.113.23")

	f.pe2.Sh(t, "ip link set core2 down")
	check := awaitChange(1, fleet.Gone, fleet.PathItem, "core2 via 198.51.100.200")
	if len(check.Causes) > 0 || check.Findings[0].Code != finding.GoneSince {
		t.Errorf("want every cell to pass, and the path as the cause: %+v", check.Findings)
	}
	testbed.Reaches(t, f.hosts[0], f.hosts[1])
	html, err := os.ReadFile(page)
	labtest.Must(t, err)
	expectWords(t, string(html), "FAILED", "underlay path core2 via 198.51.100.200 from 192.0.2.2")
}
