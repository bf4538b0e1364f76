package fabric_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const gobgpdConfig = `
global: {config: {as: 65000, router-id: %[1]s, local-address-list: [%[1]s, "%[2]s"]}}
neighbors:
  - config: {neighbor-address: %[3]s, peer-as: 65000}
    transport: {config: {local-address: %[1]s}}
    timers: {config: {connect-retry: 1}}
    afi-safis: [{config: {afi-safi-name: l2vpn-evpn}}]
  - config: {neighbor-address: "%[4]s", peer-as: 65000}
    transport: {config: {passive-mode: true}}
    route-reflector: {config: {route-reflector-client: true, route-reflector-cluster-id: %[1]s}}
    afi-safis: [{config: {afi-safi-name: l2vpn-evpn}}]
`

// PE1's agent reaches its gobgpd over IPv6, and PE2's over IPv4.
func TestGoBGPAsTheRoutingDaemon(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "gobgpd", "gobgp")
	b := newBridgedLinks(t, testbed.Options{PEs: 2})
	startGoBGPD(t, b.pe1, b.pe2, "::1")
	startGoBGPD(t, b.pe2, b.pe1, lab.AgentAddress)

	rib := func(verb string, host *lab.Host, route string) {
		// The client gives a starting or busy daemon only a second.
		labtest.Eventually(t, func() error {
			_, err := host.PE.Shell(fmt.Sprintf("gobgp global rib -a evpn %s %s rd %s:10 rt 65000:10 encap vxlan nexthop %[3]s",
				verb, route, host.PE.VTEP))
			return err
		})
	}
	macIP := func(host *lab.Host) string { return fmt.Sprintf("macadv %s %s etag 0 label 10", host.MAC, host.IPv4) }
	for host, other := range map[*lab.Host]*testbed.PE{b.near: b.pe2, b.far: b.pe1} {
		vtep := host.PE.VTEP
		rib("add", host, macIP(host))
		rib("add", host, fmt.Sprintf("multicast %s etag 0 pmsi ingress-repl 10 %[1]s", vtep))
		// GoBGP leaves the kernel to others.
		labtest.Must(t, errors.Join(other.InstallFlood(10, vtep), other.InstallMAC(10, host.MAC, vtep)))
	}
	labtest.Must(t, b.pe1.StartAgent(t.Context(), b.pe1.SideSession(), "bgp: {peers: [{address: '2001:db8::1', local_address: '::1'}]}"))
	labtest.Must(t, b.pe2.StartAgent(t.Context(), b.pe2.SideSession()))
	b.awaitHealth(t)

	rib("del", b.far, macIP(b.far))
	b.pe1.Await(t, testbed.Remote(4, finding.NotInRIB), pingFarMAC)
	b.pe1.Expect(t, testbed.Healthy, pingFarMAC+" --scope data")
}

func startGoBGPD(t *testing.T, pe, other *testbed.PE, agent string) {
	t.Helper()
	path := filepath.Join(pe.Dir, "gobgpd.yaml")
	labtest.Must(t, os.WriteFile(path, fmt.Appendf(nil, gobgpdConfig, pe.RouterID, pe.Loopback6(), other.RouterID, agent), 0o644))
	gobgpd, err := pe.Start(exec.Command("gobgpd", "-t", "yaml", "-f", path, "--pprof-disable", "--api-hosts", "127.0.0.1:50051"))
	labtest.Must(t, err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%s gobgpd:\n%s", pe.Name, gobgpd.Output())
		}
	})
}
