package guest_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const (
	admitRouters = "responder: {allow: [192.0.2.0/24, 2001:db8::/64]}"
	// patient is for probes that expect replies, hasty for those that expect silence.
	patient = " -W 10"
	hasty   = " -W 0.5"
)

// labelRouters adds routers that switch labels. Router n is 192.0.2.n.
func labelRouters(t *testing.T, names ...string) (*testbed.Bed, []*testbed.PE) {
	t.Helper()
	labtest.RequireKernel(t, labtest.MPLS, labtest.VRF)
	bed := testbed.New(t, testbed.Options{})
	for _, name := range names {
		labtest.Must(t, bed.Router(t, name).Sysctl("net.mpls.platform_labels=101000", "net.mpls.conf.lo.input=1"))
	}
	return bed, bed.PEs
}

// joinRouters adds link n, named on each router after the other. It gives
// a 198.51.100.(4n+1) and 2001:db8:c:n::1, and b the addresses after these.
func joinRouters(t *testing.T, n int, a, b *testbed.PE) {
	t.Helper()
	labtest.Must(t, lab.Connect(a.Namespace, b.Name, b.Namespace, a.Name))
	for i, end := range [][2]*testbed.PE{{a, b}, {b, a}} {
		router, link := end[0], end[1].Name
		labtest.Must(t, router.Sysctl("net.mpls.conf."+link+".input=1"))
		labtest.Must(t, router.AddAddress(link, netip.MustParsePrefix(fmt.Sprintf("198.51.100.%d/30", 4*n+i+1)),
			netip.MustParsePrefix(fmt.Sprintf("2001:db8:c:%d::%d/64", n, i+1))))
	}
}

// attachCE adds site n to a VRF. Its PE is 203.0.113.(16n+1) and 2001:db8:a:n::1, and the CE has the addresses after these.
func attachCE(t *testing.T, bed *testbed.Bed, pe *testbed.PE, vrf string, n int) *lab.Namespace {
	t.Helper()
	ce, err := bed.AddNamespace(fmt.Sprint("ce", n))
	labtest.Must(t, err)
	labtest.Must(t, errors.Join(lab.Connect(pe.Namespace, ce.Name, ce, lab.HostLink), pe.SetMaster(ce.Name, vrf)))
	for everywhere, gateway := range map[string]string{"0.0.0.0/0": fmt.Sprintf("203.0.113.%d/28", 16*n+1), "::/0": fmt.Sprintf("2001:db8:a:%d::1/64", n)} {
		own := netip.MustParsePrefix(gateway)
		labtest.Must(t, errors.Join(pe.AddAddress(ce.Name, own), ce.AddAddress(lab.HostLink, netip.PrefixFrom(own.Addr().Next(), own.Bits())),
			ce.AddRoute(netip.MustParsePrefix(everywhere), own.Addr())))
	}
	return ce
}

// ipBatch runs lines of ip in one process; a line starts with -M for the MPLS table, which needs its own.
func ipBatch(router *testbed.PE, lines string) error {
	var plain, labels strings.Builder
	for line := range strings.Lines(lines) {
		if rest, ok := strings.CutPrefix(line, "-M "); ok {
			labels.WriteString("route replace " + rest)
		} else {
			plain.WriteString(line)
		}
	}
	_, err := router.Shell(fmt.Sprintf("ip -b - <<END\n%s\nEND\nip -M -b - <<END\n%s\nEND", &plain, &labels))
	return err
}

// misroute replaces a label's entry until the test ends, or removes it if wrong is empty.
func misroute(t *testing.T, router *testbed.PE, label int, right, wrong string) {
	t.Helper()
	script := fmt.Sprintf("ip -M route replace %d %s", label, wrong)
	if wrong == "" {
		script = fmt.Sprint("ip -M route del ", label)
	}
	router.Break(t, script, fmt.Sprintf("ip -M route replace %d %s", label, right))
}

// dropAtIngress returns a script that has tc drop a protocol on links, and its repair.
func dropAtIngress(protocol string, links ...string) (script, repair string) {
	for _, link := range links {
		script += fmt.Sprintf("tc qdisc add dev %s ingress; tc filter add dev %[1]s ingress protocol %s matchall action drop\n", link, protocol)
		repair += "tc qdisc del dev " + link + " ingress\n"
	}
	return script, repair
}

func awaitTraffic(t *testing.T, from *lab.Namespace, to string) {
	t.Helper()
	labtest.Eventually(t, func() error { return from.Ping(netip.MustParseAddr(to), time.Second) })
}

func expectNoTraffic(t *testing.T, from *lab.Namespace, to string) {
	t.Helper()
	if from.Ping(netip.MustParseAddr(to), 300*time.Millisecond) == nil {
		t.Fatalf("%s still reaches %s: the scenario broke nothing", from.Name, to)
	}
}

func hasFindingAt(findings []explain.Finding, code finding.Code, at *testbed.PE) bool {
	return slices.ContainsFunc(findings, func(f explain.Finding) bool {
		return f.Code == code && (f.Node == at.RouterID || f.Node == at.Loopback6())
	})
}

// awaitBlame repeats a ping until it fails with a return code and a finding from one router.
func awaitBlame(t *testing.T, from *testbed.PE, command string, returnCode uint8, code finding.Code, at *testbed.PE) {
	t.Helper()
	result := from.Await(t, testbed.Remote(returnCode, code), command+patient)
	if !hasFindingAt(result.Findings, code, at) {
		t.Fatalf("%s: no finding %s names %s: %+v", command, code, at.Name, result.Findings)
	}
}

// awaitTrace repeats a trace until its hops are as given: "p1:8 * pe2:3" is a
// code 8 from p1, a silent hop and a code 3 from pe2. Alternatives are joined by "or".
func awaitTrace(t *testing.T, bed *testbed.Bed, command, want string) (trace probe.Trace) {
	t.Helper()
	if !strings.Contains(command, hasty) {
		command += patient
	}
	labtest.Eventually(t, func() error {
		trace = probe.Trace{}
		outcome, err := bed.PEs[0].TryJSON(&trace, "trace "+command)
		if got := describeHops(bed, trace.Hops); err == nil && !slices.Contains(strings.Split(want, " or "), got) {
			err = fmt.Errorf("trace %s: the hops are %q, want %q\n%+v", command, got, want, trace)
		} else if err == nil && (trace.OK != (outcome.Status == 0) || trace.OK != (len(trace.Findings) == 0)) {
			err = fmt.Errorf("trace %s: the verdict, the findings and the exit status disagree\n%s", command, outcome)
		}
		return err
	})
	return trace
}

func describeHops(bed *testbed.Bed, hops []probe.Hop) string {
	var words []string
	for _, hop := range hops {
		word := hop.Address.String()
		for _, router := range bed.PEs {
			if hop.Address == router.RouterID || hop.Address == router.Loopback6() {
				word = router.Name
			}
		}
		if word = fmt.Sprintf("%s:%d", word, hop.ReturnCode); hop.Silent {
			word = "*"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func expectHealthyTrace(t *testing.T, bed *testbed.Bed, command, want string) probe.Trace {
	t.Helper()
	trace := awaitTrace(t, bed, command, want)
	if !trace.OK {
		t.Fatalf("trace %s fails: %+v", command, trace.Findings)
	}
	return trace
}

func expectTraceBlames(t *testing.T, bed *testbed.Bed, command, want string, code finding.Code, at *testbed.PE) {
	t.Helper()
	if trace := awaitTrace(t, bed, command, want); trace.OK || !hasFindingAt(trace.Findings, code, at) {
		t.Fatalf("trace %s: no finding %s names %s: %+v", command, code, at.Name, trace.Findings)
	}
}

func expectNote(t *testing.T, notes []string, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(notes, "\n"), words) {
		t.Errorf("no note says %q: %q", words, notes)
	}
}
