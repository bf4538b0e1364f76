package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"go.uber.org/goleak"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// inOwnNamespace runs the test again as a process in a fresh network namespace,
// where all of an agent's goroutines are inside. It is true in that process.
func inOwnNamespace(t *testing.T) bool {
	const marker = "LSP_PING_TEST_INSIDE"
	if os.Getenv(marker) != "" {
		descriptors := countDescriptors(t)
		t.Cleanup(func() {
			goleak.VerifyNone(t)
			if now := countDescriptors(t); now > descriptors {
				t.Errorf("%d descriptors have leaked", now-descriptors)
			}
		})
		return true
	}
	labtest.RequireKernel(t, labtest.VXLAN)
	ns := labtest.Namespace(t)
	labtest.Shell(t, ns, `
		ip addr add 192.0.2.1/32 dev lo
		ip link add br10 up type bridge
		ip link add vx10 up master br10 type vxlan id 10 local 192.0.2.1 dstport 4789`)
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), marker+"=1")
	if outcome, err := ns.Capture(cmd); err != nil || outcome.Status != 0 {
		t.Errorf("%v %v", outcome, err)
	}
	return false
}

func countDescriptors(t *testing.T) int {
	// The first socket makes the runtime open its poller.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	labtest.Must(t, err)
	defer listener.Close()
	open, err := os.ReadDir("/proc/self/fd")
	labtest.Must(t, err)
	return len(open)
}

type running struct {
	*api.Client
	t       *testing.T
	dir     string
	reload  chan os.Signal
	systemd net.PacketConn
	stop    func() error
}

// start runs an agent with further keys under api and at the top.
func start(t *testing.T, apiKeys, keys string) *running {
	t.Helper()
	r := &running{t: t, dir: labtest.Dir(t), reload: make(chan os.Signal)}
	var err error
	r.systemd, err = net.ListenPacket("unixgram", r.path("notify"))
	labtest.Must(t, err)
	t.Setenv("NOTIFY_SOCKET", r.path("notify"))
	r.Client, err = api.NewClient(r.path("agent.sock"), api.Credentials{})
	labtest.Must(t, err)
	r.write(apiKeys, keys)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() {
		done <- Run(ctx, Options{ConfigFile: r.path("agent.yaml"), Log: t.Output(), Reload: r.reload})
		r.systemd.Close()
	}()
	r.stop = sync.OnceValue(func() error { cancel(); r.Close(); return <-done })
	t.Cleanup(func() { _ = r.stop() }) // Tests that care call it themselves.
	return r
}

func (r *running) path(name string) string { return filepath.Join(r.dir, name) }

func (r *running) write(apiKeys, keys string) {
	text := fmt.Sprintf("api: {socket: agent.sock, %s}\nunreachability: {state_file: reports.json}\n%s\n", apiKeys, keys)
	labtest.Must(r.t, os.WriteFile(r.path("agent.yaml"), []byte(text), 0o600))
}

func (r *running) expectNotice(want string) *running {
	r.t.Helper()
	notice := make([]byte, 100)
	n, _, err := r.systemd.ReadFrom(notice)
	if err != nil || !strings.HasPrefix(string(notice[:n]), want) {
		r.t.Fatalf("the service manager got %q, %v; want %s; Run returned %v", notice[:n], err, want, r.stop())
	}
	return r
}

// hangUp reloads, and returns the agent's warnings.
func (r *running) hangUp(apiKeys, keys string) string {
	r.t.Helper()
	r.write(apiKeys, keys)
	r.reload <- syscall.SIGHUP
	r.expectNotice("RELOADING=1").expectNotice("READY=1")
	status, err := r.Status(r.t.Context())
	labtest.Must(r.t, err)
	return strings.Join(status.Warnings, "\n")
}

func (r *running) pingEVI(pe string) (probe.Result, error) {
	return r.Ping(r.t.Context(), probe.Spec{
		Kind: probe.EVI, Target: "10", PE: netip.MustParseAddr(pe), Via: probe.UDP, Count: 1, Timeout: 100e6,
	}, nil)
}

func (r *running) expectAdmitted(pe string, want bool) {
	r.t.Helper()
	labtest.Eventually(r.t, func() error {
		if _, err := r.pingEVI(pe); api.HasCode(err, api.NotAdmitted) == want {
			return fmt.Errorf("probing %s: %w; admitted should be %t", pe, err, want)
		}
		return nil
	})
}

func fetch(t *testing.T, path string) string {
	t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://127.0.0.1:9503" + path)
	labtest.Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	labtest.Must(t, err)
	return string(body)
}

func expectAll(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

// router is a BGP peer that announces the flood route of another PE.
type router struct{ session.NopHandler }

func (router) Advertise(s *session.Session, family message.Family) {
	if family != message.EVPN {
		return
	}
	pe := netip.MustParseAddr("192.0.2.2")
	nlri := message.NLRI{Family: message.EVPN, NextHop: pe}
	nlri.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.InclusiveMulticast, IP: pe}})
	// The test sees whether it arrives.
	_ = s.Send(&message.Update{Reach: []message.NLRI{nlri}, Attributes: message.Attributes{LocalPref: 100, HasLocalPref: true}})
}

const sideSession = "bgp: {asn: 65000, peers: [{address: 192.0.2.1, local_address: 127.0.0.2}]}\n"

func startRouter(t *testing.T) *session.Speaker {
	speaker := session.New(session.Options{Handler: router{}})
	t.Cleanup(speaker.Close)
	labtest.Must(t, speaker.Configure(session.Config{
		ASN: 65000, RouterID: netip.MustParseAddr("192.0.2.1"), Listen: netip.MustParseAddrPort("192.0.2.1:179"),
		Peers: []session.Peer{{Address: netip.MustParseAddr("127.0.0.2"), Passive: true}},
	}))
	return speaker
}

func TestReloadKeepsTheSessionAndABadFileKeepsAll(t *testing.T) {
	if !inOwnNamespace(t) {
		return
	}
	peer := startRouter(t)
	a := start(t, "", sideSession).expectNotice("READY=1")
	a.expectAdmitted("192.0.2.2", true)
	a.expectAdmitted("198.51.100.9", false)

	const allow = "responder: {allow: [198.51.100.0/24]}\nlog: {level: debug, format: json}"
	if warnings := a.hangUp("listen: 127.0.0.1", sideSession+allow); warnings != "" {
		t.Errorf("a good file gave: %s", warnings)
	}
	busy, err := net.Listen("tcp", "127.0.0.1:9999")
	labtest.Must(t, err)
	defer busy.Close()
	for _, bad := range []struct{ apiKeys, keys, why string }{
		{"", "respnder: {}", "agent.yaml:3"},
		{"listen: 192.0.2.1", "", "needs TLS"},
		{"listen: 127.0.0.1:9999", "", "address already in use"},
		{"", strings.Replace(sideSession, "asn:", "listen: 127.0.0.1:9999, asn:", 1), "address already in use"},
		{"", "responder: {port: 3504}", "restart"},
	} {
		expectAll(t, a.hangUp(bad.apiKeys, bad.keys), bad.why)
		a.expectAdmitted("198.51.100.9", true)
		expectAll(t, fetch(t, "/metrics"), "lsp_ping_config_last_reload_successful 0")
	}
	if status := peer.Status()[0]; status.State != session.Established || status.Sessions != 1 {
		t.Errorf("the session did not last: %+v", status)
	}

	a.hangUp("", "")
	a.expectAdmitted("198.51.100.9", false)
	a.expectAdmitted("192.0.2.2", true) // Its routes have only just gone.
	if peers, err := a.Peers(t.Context()); err != nil || len(peers) != 0 {
		t.Errorf("peers after their removal: %v, %v", peers, err)
	}
	labtest.Must(t, a.stop())
}

func TestReadinessAndMetricsFollowBGP(t *testing.T) {
	if !inOwnNamespace(t) {
		return
	}
	a := start(t, "listen: 127.0.0.1", sideSession).expectNotice("READY=1")
	expectAll(t, fetch(t, "/readyz"), "no BGP session is up")
	expectAll(t, fetch(t, "/metrics"), `lsp_ping_bgp_session_up{peer="192.0.2.1"} 0`, "lsp_ping_ready 0")
	startRouter(t)
	labtest.Eventually(t, func() error {
		if answer := fetch(t, "/readyz"); !strings.Contains(answer, "true") {
			return errors.New(answer)
		}
		return nil
	})
	expectAll(t, fetch(t, "/probe?kind=evi&target=10&pe=192.0.2.1&via=udp&scope=data"), "\nprobe_success 1", "\nprobe_duration_seconds ")
	expectAll(t, fetch(t, "/probe?kind=evi&target=11&pe=192.0.2.1&via=udp&scope=data"),
		"\nprobe_success 0", "probe_lsp_ping_return_code 4", `probe_lsp_ping_finding{code="evi-missing",where="remote"} 1`)
	metrics := fetch(t, "/metrics")
	expectAll(t, metrics, `lsp_ping_bgp_session_up{peer="192.0.2.1"} 1`, `lsp_ping_bgp_routes{family="evpn",peer="192.0.2.1"} 1`,
		`lsp_ping_responder_replies_total{code="3",via="udp"} 1`, `lsp_ping_responder_replies_total{code="4",via="udp"} 1`,
		`lsp_ping_fib_entries{table="tunnels"} 1`)

	var manual []byte
	for _, page := range []string{"api.md", "monitoring.md"} {
		text, _ := os.ReadFile(filepath.Join(labtest.Root(t), "docs", page)) // A missing page fails below.
		manual = append(manual, text...)
	}
	for line := range strings.Lines(metrics) {
		if name, ok := strings.CutPrefix(line, "# TYPE lsp_ping_"); ok && !strings.Contains(string(manual), strings.Fields(name)[0]+"`") {
			t.Errorf("the manual lacks the metric %s", name)
		}
	}
	labtest.Must(t, a.stop())
}

func TestFailedStartLeavesNothingBehind(t *testing.T) {
	if !inOwnNamespace(t) {
		return
	}
	for apiKeys, why := range map[string]string{
		"listen: 0.0.0.0":             "needs TLS",
		"socket_group: no-such-group": "api.socket_group",
	} {
		a := start(t, apiKeys, sideSession)
		_, _, _ = a.systemd.ReadFrom(make([]byte, 100)) // It returns when Run does, at the latest.
		if err := a.stop(); err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("%s: got %v, want %q", apiKeys, err, why)
		}
		if files, _ := filepath.Glob(a.path("*")); slices.Contains(files, a.path("agent.sock")) {
			t.Errorf("%s: the socket is left", apiKeys)
		}
	}
}
