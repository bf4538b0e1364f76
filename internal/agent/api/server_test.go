package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func (s *site) awaitJobs(want int) {
	s.t.Helper()
	labtest.Eventually(s.t, func() error {
		s.jobs.mu.Lock()
		defer s.jobs.mu.Unlock()
		if len(s.jobs.running) != want || len(s.prober.running) != want {
			return fmt.Errorf("%d jobs are running, want %d", len(s.jobs.running), want)
		}
		return nil
	})
}

// startEndless returns a function that closes the probe's connection, and waits for its end.
func (s *site) startEndless(c *Client) (hangUp func()) {
	ctx, cancel := context.WithCancel(s.t.Context())
	go func() { _, _ = call[probe.Result](ctx, c, http.MethodPost, "/v1/probes", []byte(endlessProbe)) }()
	s.awaitJobs(1)
	return func() {
		cancel()
		s.awaitJobs(0)
	}
}

func TestStreamHasALinePerEvent(t *testing.T) {
	client := newSite(t).with("").overSocket()
	for _, a := range []answer{
		ask(t, client, http.MethodPost, "/v1/probes", aProbe, "Accept", streamType),
		ask(t, client, http.MethodPost, "/v1/probes?stream=true", aProbe),
	} {
		lines := strings.Split(strings.TrimSpace(a.body), "\n")
		if len(lines) != 3 || !strings.Contains(lines[1], `"reply"`) || !strings.HasPrefix(lines[2], `{"result":`) || a.header.Get("Content-Type") != streamType {
			t.Errorf("got %v\n%s", a.header, a.body)
		}
	}
}

func TestCancelledClientStillGetsTheResult(t *testing.T) {
	s := newSite(t).with("")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	result, err := s.overSocket().Ping(ctx, probe.Spec{Kind: probe.EVI, Target: "20", PE: admitted}, func(e probe.Event) {
		if e.Reply != nil {
			interrupt()
		}
	})
	if err != nil || result.Received != 1 {
		t.Errorf("got %+v, %v", result, err)
	}
	s.awaitJobs(0)
}

func TestStoppingAgentGivesNoVerdict(t *testing.T) {
	s := newSite(t).with("")
	closed := make(chan struct{})
	_, err := s.overSocket().Ping(t.Context(), probe.Spec{Kind: probe.EVI, Target: "20", PE: admitted}, func(e probe.Event) {
		if e.Reply != nil {
			go func() { s.Close(); close(closed) }()
		}
	})
	if <-closed; !HasCode(err, Unavailable) {
		t.Errorf("got %v", err)
	}
	if err := s.overSocket().CheckLocal(t.Context()); !errors.Is(err, ErrNoAgent) {
		t.Errorf("after Close: %v", err)
	}
}

func TestBadRequestsNameTheCause(t *testing.T) {
	client := newSite(t).with("").overSocket()
	for body, want := range map[string]string{
		``:                                  "empty",
		`[]`:                                "array",
		`{"kind": "evi"`:                    "unexpected EOF",
		aProbe + aProbe:                     "goes on",
		`{"kind": "evi", "cuont": 1}`:       `"cuont"`,
		`{"kind": "evi", "count": "many"}`:  `"count"`,
		`{"kind": "ping"}`:                  `"ping"`,
		`{"kind": "mac", "target": "nope"}`: `"nope"`,
		`{"kind": "evi", "target": "10", "count": -1}`: "count",
	} {
		ask(t, client, http.MethodPost, "/v1/probes", body).expect(t, http.StatusBadRequest, want)
	}
	ask(t, client, http.MethodGet, "/v1/probes", "").expect(t, http.StatusMethodNotAllowed, "POST")
	ask(t, client, http.MethodGet, "/v2/probes", "").expect(t, http.StatusNotFound, "openapi")
	ask(t, client, http.MethodDelete, jobsPath+"none", "").expect(t, http.StatusNotFound, "job")
	ask(t, client, http.MethodGet, "/v1/routes?limit=10001", "").expect(t, http.StatusBadRequest, "10000")
	ask(t, client, http.MethodGet, "/probe?target=10", "").expect(t, http.StatusBadRequest, "kind")
	ask(t, client, http.MethodPost, "/v1/traces", aProbe).expect(t, http.StatusInternalServerError, string(Failed))
}

func TestScrapeEndsBeforeItsTimeoutAndIsNoSuccess(t *testing.T) {
	client := newSite(t).with("").overSocket()
	ask(t, client, http.MethodGet, "/probe?kind=evi&target=10&pe=192.0.2.2", "").expect(t, http.StatusOK, "\nprobe_success 1\n")
	ask(t, client, http.MethodGet, "/probe?kind=evi&target=20&pe=192.0.2.2", "", scrapeTimeoutHeader, "0.05").expect(t, http.StatusOK, "\nprobe_success 0\n")
	ask(t, client, http.MethodGet, "/probe?kind=evi&target=10", "", scrapeTimeoutHeader, "soon").expect(t, http.StatusBadRequest, scrapeTimeoutHeader)
}

func TestSocketIsForItsGroupAlone(t *testing.T) {
	labtest.RequireRoot(t)
	defer syscall.Umask(syscall.Umask(0))
	s := newSite(t).with("socket_group: 4242")
	info, err := os.Stat(s.path("agent.sock"))
	labtest.Must(t, err)
	if gid := info.Sys().(*syscall.Stat_t).Gid; info.Mode() != fs.ModeSocket|0o660 || gid != 4242 {
		t.Errorf("mode %v, group %d", info.Mode(), gid)
	}
}

func TestGroupByName(t *testing.T) {
	if gid, err := groupID("root"); gid != 0 || err != nil {
		t.Errorf("root is group %d: %v", gid, err)
	}
	if _, err := groupID("no-such-group"); err == nil || !strings.Contains(err.Error(), "no-such-group") {
		t.Errorf("got %v, want an error that names the group", err)
	}
}

func TestSocketReplacesOnlyAStaleOne(t *testing.T) {
	running, s := newSite(t).with(""), newSite(t)
	settings := s.settings("")
	for path, want := range map[string]string{running.path("agent.sock"): "another agent", s.path("read.token"): "not a socket"} {
		settings.Socket = path
		if err := s.Configure(settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	labtest.Must(t, running.overSocket().CheckLocal(t.Context()))

	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: s.path("agent.sock")})
	labtest.Must(t, err)
	stale.SetUnlinkOnClose(false)
	stale.Close()
	if err := s.overSocket().CheckLocal(t.Context()); !errors.Is(err, ErrNoAgent) {
		t.Errorf("a stale socket gives %v", err)
	}
	labtest.Must(t, s.with("").overSocket().CheckLocal(t.Context()))
}

func TestRefusedConfigurationLeavesTheOldOne(t *testing.T) {
	s, other := newSite(t).with(""), newSite(t).with("")
	taken := s.settings(withTokens)
	taken.Listen = netip.MustParseAddrPort(other.tcp.Addr().String())
	for _, bad := range []config.API{taken, s.settings(withTokens + "socket_group: no-such-group")} {
		if err := s.Configure(bad); err == nil {
			t.Errorf("%+v was accepted", bad)
		}
		ask(t, s.client(s.url(), Credentials{}), http.MethodGet, "/v1/status", "").expect(t, http.StatusOK, "test")
	}
}

func TestAgentOfAnotherNamespaceIsNotLocal(t *testing.T) {
	s := newSite(t)
	s.backend.Status = func() Status { return Status{Namespace: Namespace() + 1, NotReady: []string{"no BGP"}} }
	client := s.with("").overSocket()
	if err := client.CheckLocal(t.Context()); !errors.Is(err, ErrElsewhere) {
		t.Errorf("got %v", err)
	}
	ask(t, client, http.MethodGet, "/readyz", "").expect(t, http.StatusServiceUnavailable, "no BGP")
}

// What passes the limits must mean the same to the agent after a client has sent it on.
func FuzzProbeBody(f *testing.F) {
	f.Add([]byte(aProbe))
	f.Add([]byte(`{"kind": "ldp", "target": "192.0.2.2", "label": [16, "3"], "sweep": "100:200:7", "interval": "1ms", "over": ["sr:192.0.2.1/32"]}`))
	prober := newScripted()
	f.Fuzz(func(t *testing.T, body []byte) {
		var spec, again probe.Spec
		if decodeStrictly(body, &spec) != nil || prober.Permit(spec) != nil {
			return
		}
		sent, err := json.Marshal(spec)
		labtest.Must(t, err)
		labtest.Must(t, decodeStrictly(sent, &again))
		if resent, _ := json.Marshal(again); string(resent) != string(sent) {
			t.Errorf("%s became %s", sent, resent)
		}
	})
}
