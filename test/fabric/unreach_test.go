package fabric_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// unreachSpoke configures an agent with the router ID 198.51.100.n and a
// session to the hub, after any others.
func unreachSpoke(pe, hub *testbed.PE, asn int, settings, others string) string {
	return fmt.Sprintf(`bgp: {asn: %d, router_id: 198.51.100.%d, peers: [%s
  {address: %s, port: 1790, local_address: %s, asn: 65000, unreachability: {%s}}]}`, asn, pe.Index, others, hub.RouterID, pe.RouterID, settings)
}

func unreachHub(hub *testbed.PE, peers ...string) string {
	return fmt.Sprintf(`bgp: {asn: 65000, router_id: 198.51.100.100, listen: "%s:1790", peers: [%s]}`, hub.RouterID, strings.Join(peers, ", "))
}

func unreachHubPeer(pe *testbed.PE, settings string) string {
	return fmt.Sprintf("{address: %s, passive: true, %s}", pe.RouterID, settings)
}

func unreachRun(t *testing.T, pe *testbed.PE, status int, command string, shows ...string) {
	t.Helper()
	outcome := pe.Text(t, command)
	if outcome.Status != status || slices.ContainsFunc(shows, func(words string) bool { return !strings.Contains(outcome.String(), words) }) {
		t.Fatalf("%s: %s: want exit status %d and %q, got %s", pe.Name, command, status, shows, outcome)
	}
}

// unreachAwait waits until the routes of a PE are these, each with its reporters in order.
func unreachAwait(t *testing.T, pe *testbed.PE, want ...string) {
	t.Helper()
	labtest.Eventually(t, func() error {
		var page show.Page[unreach.Route]
		if _, err := pe.TryJSON(&page, "show unreachable"); err != nil {
			return err
		}
		var got []string
		for _, route := range page.Rows {
			line := route.String() + ":"
			for _, r := range route.Reports {
				if line += fmt.Sprintf(" %s/%d/%s", r.ID, r.ASN, r.Reason); r.Stale {
					line += "/stale"
				}
			}
			got = append(got, line)
		}
		if !slices.Equal(got, want) {
			return fmt.Errorf("%s has %q, want %q", pe.Name, got, want)
		}
		return nil
	})
}

// The drafts' aggregation and withdrawal examples: SAFI B.2 and B.3, EVPN 5 and 6.
func TestDraftExamplesBetweenAgents(t *testing.T) {
	t.Parallel()
	bed := testbed.New(t, testbed.Options{PEs: 5})
	first, second, hub, downstream, plain := bed.PEs[0], bed.PEs[1], bed.PEs[2], bed.PEs[3], bed.PEs[4]
	// The EVPN examples have two reporters under one RD, which only a saved report can give.
	const state = `{"version": 1, "reports": [{"prefix": "192.0.2.0/24", "reason": %q, "time": %q, "evi": 100, "evi_name": "100",
		"rd": "198.51.100.1:100", "route_targets": ["65001:100"], "next_hop": "198.51.100.1"}]}`
	for pe, content := range map[*testbed.PE]string{
		first:  fmt.Sprintf(state, "rpki-invalid", "2024-12-10T00:10:00Z"),
		second: fmt.Sprintf(state, "policy-blocked", "2024-12-10T00:10:10Z"),
	} {
		labtest.Must(t, os.WriteFile(filepath.Join(pe.Dir, "reports.json"), []byte(content), 0o600))
	}
	configs := map[*testbed.PE]string{
		first:      unreachSpoke(first, hub, 65001, "send: true, evpn: true, framing: draft-05", ""),
		second:     unreachSpoke(second, hub, 65002, "send: true, evpn: true", ""),
		downstream: unreachSpoke(downstream, hub, 65004, "aggregate: true, framing: draft-05", ""),
		plain:      unreachSpoke(plain, hub, 65005, "", ""),
		hub: unreachHub(hub,
			unreachHubPeer(first, "asn: 65001, unreachability: {framing: draft-05}"),
			unreachHubPeer(second, "asn: 65002"),
			unreachHubPeer(downstream, "asn: 65004, unreachability: {send: true, evpn: true, aggregate: true, framing: draft-05}"),
			unreachHubPeer(plain, "asn: 65005, unreachability: {send: true, aggregate: true}")),
	}
	const common = "unreachability: {originate: true, max_age: 0}"
	start := func(pe *testbed.PE) error { return pe.StartAgent(t.Context(), configs[pe], common) }
	bed.Each(t, start)

	const global, tenant = "192.0.2.0/24:", "192.0.2.0/24 in RD 198.51.100.1:100:"
	const one, two = " 198.51.100.1/65001/rpki-invalid", " 198.51.100.2/65002/policy-blocked"
	unreachRun(t, second, 0, "report add 192.0.2.0/24 --reason 1", "policy-blocked")
	unreachRun(t, first, 0, "report add 192.0.2.0/24 --reason rpki", "rpki-invalid")
	unreachAwait(t, downstream, global+one+two, tenant+one+two)
	unreachAwait(t, plain, global+one)
	unreachRun(t, downstream, 1, "explain 192.0.2.77", "reported-unreachable", "by 2 PEs", "198.51.100.2 (AS 65002) says policy-blocked")

	first.Agent.Kill()
	unreachAwait(t, hub, global+two+one+"/stale", tenant+two+one+"/stale")
	unreachAwait(t, downstream, global+one+two, tenant+one+two) // stale reports are not withdrawn
	labtest.Must(t, start(first))
	unreachAwait(t, hub, global+one+two, tenant+one+two)
	unreachAwait(t, downstream, global+one+two, tenant+one+two)

	// A reload withdraws what may no longer be sent.
	labtest.Must(t, hub.WriteConfig(strings.Replace(configs[hub], "send: true, aggregate", "aggregate", 1), common))
	labtest.Must(t, hub.Agent.Signal(syscall.SIGHUP))
	unreachAwait(t, plain)

	for i, left := range [][]string{{global + two, tenant + two}, nil} {
		unreachRun(t, bed.PEs[i], 0, "report clear 192.0.2.0/24")
		unreachRun(t, bed.PEs[i], 0, "report clear 192.0.2.0/24 --evi 100")
		unreachAwait(t, downstream, left...)
	}
	unreachRun(t, first, 2, "report clear 192.0.2.0/24", "does not report")
	unreachRun(t, downstream, 0, "explain 192.0.2.77", "no evidence")
}

// FRR carries the fabric's routes; an agent beside it reflects the reports.
func TestReportsExplainFailuresInAnFRRFabric(t *testing.T) {
	t.Parallel()
	bed := testbed.New(t, testbed.Options{PEs: 3, VNIs: []uint32{10, 20}})
	pe1, pe2, hub := bed.PEs[0], bed.PEs[1], bed.PEs[2]
	host := pe2.Host(t, 10, 12)
	bed.StartFRR(t, nil)
	const everything = "send: true, evpn: true, aggregate: true"
	client := "route_reflector_client: true, unreachability: {" + everything + "}"
	labtest.Must(t, hub.StartAgent(t.Context(), unreachHub(hub, unreachHubPeer(pe1, client), unreachHubPeer(pe2, client))))
	for _, pe := range []*testbed.PE{pe1, pe2} {
		// FRR is offered SAFI 81, which it lacks, but not the EVPN route.
		side := fmt.Sprintf("{address: %s, local_address: %s, unreachability: {send: true}},", pe.RouterID, lab.AgentAddress)
		labtest.Must(t, pe.StartAgent(t.Context(), unreachSpoke(pe, hub, 65000, everything, side),
			"unreachability: {originate: true, triggers: {link_down: {enabled: true}}}"))
	}
	const ping = "host 203.0.113.12"
	pe1.Await(t, testbed.Healthy, ping)
	unreachRun(t, hub, 2, "report add 203.0.113.0/26", "unreachability.originate")

	t.Run("a report changes no route and concerns only its tenant", func(t *testing.T) {
		const kernel = "ip -4 route show table all; bridge fdb show dev vx20"
		for _, pe := range []*testbed.PE{pe2, hub} {
			pe1.Await(t, testbed.Healthy, "imet "+pe.VTEP.String()+" --evi 20 --scope data") // FRR has installed all that it will
		}
		before := pe1.Sh(t, kernel)
		unreachRun(t, pe2, 0, "report add 203.0.113.0/26 --evi br20 --reason policy")
		defer unreachRun(t, pe2, 0, "report clear 203.0.113.0/26 --evi 20")
		unreachAwaitCause(t, pe1, "203.0.113.12 --evi 20", finding.ReportedUnreachable)
		unreachRun(t, pe1, 0, "explain 203.0.113.12", "no evidence")
		pe1.Expect(t, testbed.Healthy, ping)
		if after := pe1.Sh(t, kernel); after != before {
			t.Errorf("the kernel went from\n%s\nto\n%s", before, after)
		}
	})
	t.Run("a link goes down", func(t *testing.T) {
		labtest.Must(t, pe2.SetDown(host.Port))
		unreachAwaitCause(t, pe1, "203.0.113.12", finding.ReportedUnreachable, finding.RecentlyWithdrawn)
		unreachAwaitCause(t, pe1, host.MAC.String(), finding.ReportedUnreachable, finding.ReportedUnreachable, finding.RecentlyWithdrawn)
		for _, command := range []string{ping, ping + " --pe 192.0.2.2 --evi 10"} {
			result := pe1.Expect(t, testbed.Verdict{Finding: finding.PortDown, Then: finding.ReportedUnreachable}, command)
			if r := result.Reports; len(r) != 1 || r[0].Reporter.String() != "198.51.100.2" || r[0].Reason != "local-link-down" || r[0].Time.IsZero() {
				t.Errorf("%s: %+v", command, r)
			}
		}
		unreachRun(t, pe1, 1, ping+" -c 1", "one PE: 198.51.100.2 (AS 65000) says local-link-down")

		labtest.Must(t, pe2.SetUp(host.Port))
		unreachAwait(t, pe1)
		labtest.Eventually(t, host.Announce)
		pe1.Await(t, testbed.Healthy, ping)
	})
	t.Run("without BGP the reply brings the report", func(t *testing.T) {
		unreachRun(t, pe2, 0, "report add 203.0.113.32/28 --evi 10 --reason security")
		unreachRun(t, pe2, 0, "report add 203.0.113.32/27 --evi 20 --reason bogon")
		labtest.Must(t, hub.Agent.Stop())
		unreachAwait(t, pe1)
		result := pe1.Expect(t, testbed.Remote(4, finding.ReportedUnreachable), "host 203.0.113.40 --pe 192.0.2.2 --evi 10")
		if len(result.Reports) != 1 || result.Reports[0].Reason != "security-filtered" {
			t.Errorf("%+v", result.Reports)
		}
	})
	t.Run("FRR got End-of-RIB and nothing else", func(t *testing.T) {
		unreachRun(t, pe2, 0, "report add 203.0.113.0/24")
		for _, pe := range []*testbed.PE{pe1, pe2} {
			unreachExpectFRRGot(t, pe, 1)
		}
	})
}

func unreachAwaitCause(t *testing.T, pe *testbed.PE, target string, want ...finding.Code) {
	t.Helper()
	labtest.Eventually(t, func() error {
		var x explain.Explanation
		outcome, err := pe.TryJSON(&x, "explain "+target)
		if err == nil && !slices.EqualFunc(x.Findings, want, func(f explain.Finding, code finding.Code) bool { return f.Code == code }) {
			return fmt.Errorf("explain %s: want %v, got %s", target, want, outcome)
		}
		return err
	})
}

// unreachExpectFRRGot checks that FRR has had one session with its agent, and so many UPDATEs in it.
func unreachExpectFRRGot(t *testing.T, pe *testbed.PE, updates int) {
	t.Helper()
	text, err := pe.FRR.Vtysh("show bgp neighbors " + lab.AgentAddress + " json")
	labtest.Must(t, err)
	var neighbors map[string]struct {
		ConnectionsEstablished int
		MessageStats           struct{ UpdatesRecv int }
	}
	labtest.Must(t, json.Unmarshal([]byte(text), &neighbors))
	if got := neighbors[lab.AgentAddress]; got.ConnectionsEstablished != 1 || got.MessageStats.UpdatesRecv != updates {
		t.Errorf("FRR on %s: %+v, want one session with %d UPDATEs", pe.Name, got, updates)
	}
}
