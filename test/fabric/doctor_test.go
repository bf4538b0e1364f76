package fabric_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// setupBed is two PEs whose FRR knows nothing of an agent, and a host on the second.
func setupBed(t *testing.T) (pe1, pe2 *testbed.PE) {
	t.Helper()
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}})
	bed.PEs[1].Host(t, 10, 12)
	bed.StartFRRWith(t, func(pe *testbed.PE) string {
		return fmt.Sprintf(`router bgp 4200000000
 bgp router-id %[1]s
 neighbor %[2]s remote-as internal
 neighbor %[2]s update-source lo
 neighbor %[2]s timers connect 1
 address-family l2vpn evpn
  neighbor %[2]s activate
  advertise-all-vni
 exit-address-family
exit
`, pe.RouterID, bed.PEs[2-pe.Index].RouterID)
	}, frrlab.BGPD)
	return bed.PEs[0], bed.PEs[1]
}

// setupApply gives FRR the lines that setup prints, and returns the agent's part.
func setupApply(t *testing.T, pe *testbed.PE, binary string) string {
	t.Helper()
	only := func(part string) string {
		text, err := pe.Run(binary, "setup", "--vty-socket", pe.FRR.Dir, "--only", part)
		labtest.Must(t, err)
		return text
	}
	labtest.Must(t, pe.FRR.Configure(only("frr")))
	return only("agent")
}

func TestSetupOutputMakesPingWork(t *testing.T) {
	pe1, pe2 := setupBed(t)
	// More families, of which FRR gives one neighbour only the labeled or the unicast one.
	labtest.Must(t, pe1.FRR.Configure(`router bgp 4200000000
 neighbor 192.0.2.99 remote-as internal
 address-family ipv4 unicast
  no neighbor 192.0.2.99 activate
 address-family ipv4 labeled-unicast
  neighbor 192.0.2.99 activate
 address-family ipv6 vpn
  neighbor 192.0.2.99 activate
`))
	before, err := pe1.FRR.Vtysh("show running-config")
	labtest.Must(t, err)
	first := pe1.Text(t, "setup --vty-socket "+pe1.FRR.Dir)
	if after, _ := pe1.FRR.Vtysh("show running-config"); first.Status != 0 || after != before {
		t.Fatalf("setup failed or changed FRR: %s\n%s", first, after)
	}
	for _, pe := range []*testbed.PE{pe1, pe2} {
		labtest.Must(t, pe.StartAgent(t.Context(), setupApply(t, pe, labtest.Binary(t))))
	}
	pe1.Await(t, testbed.Healthy, "host 203.0.113.12")
	doctorAwait(t, pe1, doctor.OK, doctor.SessionUp, "ipv4-labeled, ipv6-vpn, evpn")
	if second := pe1.Text(t, "setup --vty-socket "+pe1.FRR.Dir); second != first {
		t.Errorf("a second run proposes something else:\n%s", second)
	}
}

// doctorAwait waits for a check whose message has the given words. For
// doctor.OK it waits until every check holds.
func doctorAwait(t *testing.T, pe *testbed.PE, status doctor.Status, code finding.Code, words string, as ...string) (found doctor.Check) {
	t.Helper()
	args := slices.Concat(as, []string{labtest.Binary(t), "doctor", "--json", "--config", pe.ConfigFile(), "--vty-socket", pe.FRR.Dir})
	labtest.Eventually(t, func() error {
		outcome, err := pe.Capture(exec.Command(args[0], args[1:]...))
		labtest.Must(t, err)
		var report doctor.Report
		if err := json.Unmarshal([]byte(outcome.Stdout), &report); err != nil || report.OK != (outcome.Status == 0) {
			t.Fatalf("%v: %s", err, outcome)
		}
		i := slices.IndexFunc(report.Checks, func(c doctor.Check) bool {
			return c.Status == status && c.Code == code && strings.Contains(c.Message, words)
		})
		if i < 0 || status == doctor.OK && slices.ContainsFunc(report.Checks, func(c doctor.Check) bool { return c.Status != doctor.OK }) {
			return fmt.Errorf("want %s %s with %q, got:\n%s", status, code, words, report.Text())
		}
		if found = report.Checks[i]; status == doctor.Fail && (report.OK || found.Fix == "") {
			t.Fatalf("a fault needs a fix and exit status 1: %s", outcome)
		}
		return nil
	})
	return found
}

// doctorUser runs a command as another user, with no capability unless further flags give one.
func doctorUser(uid, gid int, further ...string) []string {
	return append([]string{"setpriv", "--pdeathsig=keep", "--clear-groups", fmt.Sprint("--reuid=", uid), fmt.Sprint("--regid=", gid)}, further...)
}

func TestDoctorNamesEachFault(t *testing.T) {
	labtest.RequireTool(t, "setpriv")
	pe, _ := setupBed(t)
	session := setupApply(t, pe, labtest.Binary(t))
	start := func(t *testing.T, layers ...string) {
		t.Helper()
		labtest.Must(t, pe.StartAgent(t.Context(), append([]string{session}, layers...)...))
	}

	const evpn = "address-family l2vpn evpn\n"
	for _, test := range []struct {
		frr   string
		code  finding.Code
		words string
	}{
		{"no neighbor 127.0.0.2", finding.SessionDown, "FRR has no neighbour 127.0.0.2"},
		{"neighbor 127.0.0.2 shutdown", finding.SessionDown, "shut down"},
		{evpn + "no neighbor 127.0.0.2 route-reflector-client", finding.NotReflectorClient, "in evpn"},
		{evpn + "no neighbor 127.0.0.2 activate", finding.FamilyNotNegotiated, "FRR uses evpn"},
		{evpn + "no neighbor 127.0.0.2 activate\naddress-family ipv4 unicast\nno neighbor 127.0.0.2 activate", finding.SessionDown, "no family"},
	} {
		t.Run("the printed lines repair: "+test.words, func(t *testing.T) {
			labtest.Must(t, pe.FRR.Configure("router bgp 4200000000\n"+test.frr+"\n"))
			start(t)
			labtest.Must(t, pe.FRR.Configure(doctorAwait(t, pe, doctor.Fail, test.code, test.words).FRR))
			start(t) // instead of waiting out the back-off
			doctorAwait(t, pe, doctor.OK, doctor.SessionUp, "evpn")
		})
	}

	const peer = "bgp: {peers: [{address: 192.0.2.1, local_address: 127.0.0.2, %s}]}"
	for _, test := range []struct {
		agent string
		code  finding.Code
		words string
	}{
		{"bgp: {peers: []}", finding.NoSession, "no BGP peer"},
		{"bgp: {asn: 65001}", finding.SessionDown, "FRR is in AS 4200000000"},
		{"bgp: {router_id: 192.0.2.1}", finding.SessionDown, "NOTIFICATION 2/3"},
		{"bgp: {route_limit: 1}", finding.RouteLimit, "dropped"},
		{"bgp: {peers: [{address: 192.0.2.1}]}", finding.SessionDown, "its own addresses"},
		{"bgp: {peers: [{address: 127.0.0.1, local_address: 127.0.0.2}]}", finding.SessionDown, "loopback address"},
		{"bgp: {peers: [{address: 192.0.2.2, local_address: 192.0.2.77}]}", finding.SessionDown, "not an address of this host"},
		{fmt.Sprintf(peer, "port: 1790"), finding.SessionDown, "refused"},
		{fmt.Sprintf(peer, "families: [ipv4-unicast]"), finding.FamilyNotNegotiated, "does not offer"},
	} {
		t.Run(test.words, func(t *testing.T) {
			start(t, test.agent)
			doctorAwait(t, pe, doctor.Fail, test.code, test.words)
		})
	}

	t.Run("a user outside the socket's group", func(t *testing.T) {
		start(t)
		doctorAwait(t, pe, doctor.Fail, finding.AgentUnreachable, "", doctorUser(packageOperator, packageOperator)...)
	})
	t.Run("a user who may not read FRR", func(t *testing.T) {
		doctorAwait(t, pe, doctor.Warn, finding.FRRUnread, "frrvty", doctorUser(packageOperator, os.Getgid())...)
	})
	t.Run("a policy that lets no route through", func(t *testing.T) {
		labtest.Must(t, pe.FRR.Configure("route-map none deny 1\nexit\nrouter bgp 4200000000\n"+evpn+"neighbor 127.0.0.2 route-map none out\n"))
		start(t)
		doctorAwait(t, pe, doctor.Warn, finding.NoRoutes, "no route")
	})
	t.Run("bgpd is not running", func(t *testing.T) {
		pe.FRR.Kill(frrlab.BGPD)
		doctorAwait(t, pe, doctor.Fail, finding.SessionDown, "bgpd is not running")
		labtest.Must(t, pe.Agent.Stop())
	})
	t.Run("no agent, and its port is taken", func(t *testing.T) { doctorPortTaken(t, pe) })
	t.Run("an agent without privileges", func(t *testing.T) { doctorUnprivileged(t, pe) })
	t.Run("a faulty configuration", func(t *testing.T) {
		labtest.Must(t, os.WriteFile(pe.ConfigFile(), []byte("\nbpg: {}"), 0o644))
		doctorAwait(t, pe, doctor.Fail, finding.ConfigInvalid, `:2: unknown key "bpg"`, "env", "LSP_PING_AGENT="+pe.Socket())
	})
	t.Run("a check that only the prober can fault", func(t *testing.T) {
		labtest.Must(t, pe.WriteConfig("checks: [{kind: host, target: not-an-address}]"))
		doctorAwait(t, pe, doctor.Fail, finding.ConfigInvalid, "not-an-address")
	})
}

func doctorPortTaken(t *testing.T, pe *testbed.PE) {
	var squatter io.Closer
	labtest.Must(t, pe.Do(func() (err error) {
		squatter, err = net.ListenUDP("udp", &net.UDPAddr{Port: 3503})
		return err
	}))
	defer squatter.Close()
	doctorAwait(t, pe, doctor.Fail, finding.AgentDown, pe.Socket())
	doctorAwait(t, pe, doctor.Fail, finding.PortUnusable, "port 3503 is in use")
}

func doctorUnprivileged(t *testing.T, pe *testbed.PE) {
	dir := labtest.Dir(t)
	labtest.Must(t, os.Chown(dir, packageAgent, packageAgent))
	socket := filepath.Join(dir, "agent.sock")
	labtest.Must(t, pe.WriteConfig(fmt.Sprintf("{api: {socket: %s}, frr: {vty_socket: %s}}", socket, pe.FRR.Dir)))
	args := doctorUser(packageAgent, packageAgent, labtest.Binary(t), "agent", "--config", pe.ConfigFile())
	agent, err := pe.Start(exec.Command(args[0], args[1:]...))
	labtest.Must(t, err)
	defer agent.Kill()
	labtest.Must(t, agent.AwaitSocket(t.Context(), socket))
	doctorAwait(t, pe, doctor.Fail, finding.CapabilityMissing, "CAP_NET_RAW")
	doctorAwait(t, pe, doctor.Fail, finding.LabelsUnread, "may not open FRR's sockets")
}
