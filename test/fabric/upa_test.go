package fabric_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// The UPA goes from an agent to FRR on its ASBR (192.0.2.4, AS 65001), through
// GoBGP (192.0.2.5, AS 65002), to the agent on a PE (192.0.2.1, AS 65000).
const (
	upaFRR = `
route-map no-upa deny 10
 match local-preference 50
exit
route-map no-upa permit 20
exit
router bgp 65001
 bgp router-id 192.0.2.4
 coalesce-time 0
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 127.0.0.2 remote-as internal
 neighbor 127.0.0.2 passive
 neighbor 192.0.2.5 remote-as 65002
 neighbor 192.0.2.5 ebgp-multihop 5
 neighbor 192.0.2.5 update-source 192.0.2.4
 neighbor 192.0.2.5 timers connect 1
 address-family ipv4 unicast
  network 192.0.2.0/24
  table-map no-upa
 exit-address-family
exit
`
	upaGoBGP = `
global: {config: {as: 65002, router-id: 192.0.2.5, local-address-list: [192.0.2.5]}}
neighbors:
  - config: {neighbor-address: 192.0.2.4, peer-as: 65001}
    transport: {config: {passive-mode: true}}
    ebgp-multihop: {config: {enabled: true, multihop-ttl: 5}}
  - config: {neighbor-address: 192.0.2.1, peer-as: 65000}
    transport: {config: {passive-mode: true}}
    ebgp-multihop: {config: {enabled: true, multihop-ttl: 5}}
    afi-safis: [{config: {afi-safi-name: ipv4-unicast}}, {config: {afi-safi-name: l2vpn-evpn}}]
`
	upaOriginator = `
bgp: {asn: 65001, router_id: 198.51.100.4, peers: [{address: 192.0.2.4, local_address: 127.0.0.2, upa: {send: true}}]}
upa: {next_hops: [198.51.100.8]}
unreachability: {originate: true}
`
	upaReceiver = `
bgp:
  peers:
    - {address: 192.0.2.1, local_address: 127.0.0.2}
    - {address: 192.0.2.5, local_address: 192.0.2.1, asn: 65002, unreachability: {send: true}}
unreachability: {originate: true}
`
)

func TestUPAThroughFRRAndGoBGP(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "gobgpd", "gobgp", "vtysh", frrlab.Zebra.Path())
	bed := testbed.New(t, testbed.Options{PEs: 5, VNIs: []uint32{10}})
	pe, failing, alternative, asbr, transit := bed.PEs[0], bed.PEs[1], bed.PEs[2], bed.PEs[3], bed.PEs[4]
	overlay, err := speaker.Start(bed.Fabric.PEs[:3])
	labtest.Must(t, err)
	t.Cleanup(overlay.Close)
	for _, member := range bed.PEs[:3] {
		labtest.Must(t, overlay.Publish(speaker.Flood(member.PE, 10)))
		labtest.Must(t, member.StartAgent(t.Context(), member.SideSession()))
	}
	labtest.Must(t, overlay.Publish(speaker.Host(failing.Host(t, 10, 12))...))
	upaStartGoBGP(t, transit)
	asbr.FRR, err = frrlab.Start(t.Context(), asbr.PE, upaFRR, frrlab.BGPD)
	labtest.Must(t, err)
	labtest.Must(t, asbr.StartAgent(t.Context(), upaOriginator))
	labtest.Must(t, pe.StartAgent(t.Context(), pe.SideSession(), upaReceiver))
	const ping = "host 203.0.113.12 -W 500ms"
	pe.Await(t, testbed.Healthy, ping)
	unreachRun(t, pe, 0, "report add 203.0.113.64/26")
	unreachRun(t, pe, 0, "report add 203.0.113.64/26 --evi 10")
	kernels := func() string {
		return pe.Sh(t, "ip -4 route show table all") + asbr.Sh(t, "ip -4 route show table all")
	}
	routes := kernels()

	labtest.Must(t, failing.SetDown(lab.Uplink))
	unreachRun(t, asbr, 2, "report add 203.0.113.1 --upa", "covering aggregate")
	labtest.Eventually(t, func() error {
		if outcome := asbr.Text(t, "report add 192.0.2.2 --upa"); outcome.Status != 0 {
			return fmt.Errorf("%s", outcome)
		}
		return nil
	})
	const received = "192.0.2.2/32 in 192.0.2.0/24 from 198.51.100.4 in AS 65001 "
	upaAwait(t, pe, received)
	pe.Expect(t, testbed.Silence(finding.UPANextHop), ping)
	unreachRun(t, pe, 1, "explain 203.0.113.12", "upa-next-hop", "198.51.100.4 (AS 65001)")
	unreachRun(t, pe, 0, "show routes --json", `"upa_next_hop"`)
	if after := kernels(); after != routes {
		t.Errorf("the kernel went from\n%s\nto\n%s", routes, after)
	}

	labtest.Must(t, overlay.Publish(speaker.Host(alternative.Host(t, 10, 12))...))
	result := pe.Await(t, testbed.Verdict{OK: true, ReturnCode: 3, Finding: finding.UPANextHop}, ping)
	if result.PE != alternative.VTEP || !strings.Contains(result.Findings[0].Message, "alternative PE 192.0.2.3") {
		t.Errorf("%+v", result)
	}

	// The AS path keeps this route from the ASBR, which would take it for its aggregate.
	transit.Sh(t, "gobgp global rib add 192.0.2.0/28 aspath 65001")
	upaAwait(t, pe, received+string(upa.IntermediateRoute))
	unreachRun(t, pe, 0, "show upa", "192.0.2.0/28 lies between")
	transit.Sh(t, "gobgp global rib del 192.0.2.0/28")
	upaAwait(t, pe, received)
	unreachRun(t, asbr, 0, "report clear 192.0.2.2 --upa")
	upaAwait(t, pe)

	// The PE had two reports and a valid UPA, and GoBGP was to get none of them.
	var neighbor struct {
		State struct {
			Messages struct{ Received struct{ Open, Update int } }
		}
	}
	labtest.Must(t, json.Unmarshal([]byte(transit.Sh(t, "gobgp neighbor 192.0.2.1 -j")), &neighbor))
	const endOfRIBs = 2
	if got := neighbor.State.Messages.Received; got.Open != 1 || got.Update != endOfRIBs {
		t.Errorf("GoBGP got %+v", got)
	}
}

func upaStartGoBGP(t *testing.T, pe *testbed.PE) {
	t.Helper()
	path := filepath.Join(pe.Dir, "gobgpd.yaml")
	labtest.Must(t, os.WriteFile(path, []byte(upaGoBGP), 0o644))
	gobgpd, err := pe.Start(exec.Command("gobgpd", "-t", "yaml", "-f", path, "--pprof-disable", "--api-hosts", "127.0.0.1:50051"))
	labtest.Must(t, err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("gobgpd:\n%s", gobgpd.Output())
		}
	})
}

func upaAwait(t *testing.T, pe *testbed.PE, want ...string) {
	t.Helper()
	labtest.Eventually(t, func() error {
		var page show.Page[upa.Route]
		if _, err := pe.TryJSON(&page, "show upa"); err != nil {
			return err
		}
		var got []string
		for _, r := range page.Rows {
			got = append(got, fmt.Sprintf("%s in %s from %s in AS %d %s", r.Prefix, r.Aggregate, r.Origin, r.ASN, r.Rejection))
		}
		if !slices.Equal(got, want) {
			return fmt.Errorf("%s has %q, want %q", pe.Name, got, want)
		}
		return nil
	})
}
