package api

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/agent/metrics"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	readToken  = "read-0123456789abcdef"
	adminToken = "admin-0123456789abcdef"
	aProbe     = `{"kind": "evi", "target": "10", "pe": "192.0.2.2", "via": "udp", "count": 1}`
	// The scripted prober runs this one until it is cancelled.
	endlessProbe = `{"kind": "evi", "target": "20", "pe": "192.0.2.2"}`
)

var admitted = netip.MustParseAddr("192.0.2.2")

// scripted stands for the prober's sending, so that these tests are about HTTP alone.
type scripted struct {
	*probe.Prober
	running chan struct{}
}

func newScripted() scripted {
	options := probe.Options{AdmitsNextHop: func(hop netip.Addr) bool { return hop == admitted }}
	return scripted{probe.New(options), make(chan struct{}, 100)}
}

func (p scripted) Ping(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Result, error) {
	if err := p.Permit(spec); err != nil {
		return probe.Result{}, err
	}
	if spec.PE != admitted {
		return probe.Result{}, fmt.Errorf("%s is %w", spec.PE, probe.ErrNotAdmitted)
	}
	reply := probe.Reply{Seq: 1, From: spec.PE, ReturnCode: 3, OK: true, RTTSeconds: 0.001}
	emit(probe.Event{Paths: 1, Start: &probe.Path{PE: spec.PE, Via: probe.UDP}})
	emit(probe.Event{Paths: 1, Reply: &reply})
	if spec.Target == "20" {
		p.running <- struct{}{}
		<-ctx.Done()
		<-p.running
	}
	verdict := probe.Verdict{OK: true, Kind: spec.Kind, Target: spec.Target}
	return probe.Result{Verdict: verdict, Sent: 1, Received: 1, Replies: []probe.Reply{reply}}, nil
}

func (p scripted) Trace(_ context.Context, spec probe.Spec, _ func(probe.Event)) (probe.Trace, error) {
	return probe.Trace{}, cmp.Or(p.Permit(spec), io.ErrUnexpectedEOF)
}

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *lockedBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

func (l *lockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

// A site is a server with its files, which the configuration names relative to dir.
type site struct {
	*Server
	t      *testing.T
	dir    string
	log    lockedBuffer
	prober scripted
	ca     *authority
}

func newSite(t *testing.T) *site {
	t.Helper()
	s := &site{t: t, dir: labtest.Dir(t), prober: newScripted()}
	s.write("read.token", readToken+"\n")
	s.write("admin.token", adminToken+"\n")
	s.ca = s.authority("ca")
	s.ca.issue("server", x509.ExtKeyUsageServerAuth)
	s.Server = NewServer(Backend{
		Prober:  s.prober,
		Health:  health.New(health.Options{Directory: directory.NewSource(kerneltest.New(), nil), Prober: s.prober}),
		Status:  func() Status { return Status{Version: "test", Namespace: Namespace()} },
		Metrics: metrics.Handler(),
	}, slog.New(slog.NewTextHandler(&s.log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	t.Cleanup(s.Close)
	return s
}

func (s *site) path(name string) string { return filepath.Join(s.dir, name) }

func (s *site) write(name, text string) {
	labtest.Must(s.t, os.WriteFile(s.path(name), []byte(text), 0o600))
}

// settings reads the keys under api, and lets the kernel choose a port on loopback.
func (s *site) settings(keys string) config.API {
	s.t.Helper()
	s.write("agent.yaml", "api: {socket: agent.sock, "+keys+"}")
	c, err := config.Load(s.path("agent.yaml"))
	labtest.Must(s.t, err)
	c.API.Listen = netip.MustParseAddrPort("127.0.0.1:0")
	return c.API
}

func (s *site) with(keys string) *site {
	s.t.Helper()
	c := s.settings(keys)
	labtest.Must(s.t, s.Configure(c))
	s.prober.Configure(probe.Settings{Limits: probe.Limits{Count: c.Limits.Count, Size: c.Limits.Size, Rate: c.Limits.Rate}})
	return s
}

func (s *site) url() string {
	if s.policy.Load().tls != nil {
		return "https://" + s.tcp.Addr().String()
	}
	return "http://" + s.tcp.Addr().String()
}

func (s *site) client(agent string, credentials Credentials) *Client {
	s.t.Helper()
	c, err := NewClient(agent, credentials)
	labtest.Must(s.t, err)
	s.t.Cleanup(c.Close)
	return c
}

func (s *site) overSocket() *Client { return s.client(s.path("agent.sock"), Credentials{}) }

type answer struct {
	status int
	header http.Header
	body   string
	Error
}

// ask sends a request as it is given, with the client's connection and token.
// Headers are names and values in turn.
func ask(t *testing.T, c *Client, method, path, body string, headers ...string) answer {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, c.base+path, strings.NewReader(body))
	labtest.Must(t, err)
	request.Header.Set("Content-Type", jsonType)
	if !c.token.IsZero() {
		request.Header.Set("Authorization", "Bearer "+c.token.Reveal())
	}
	for i := 0; i < len(headers); i += 2 {
		if request.Header.Set(headers[i], headers[i+1]); headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	response, err := c.http.Do(request)
	labtest.Must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	labtest.Must(t, err)
	a := answer{status: response.StatusCode, header: response.Header, body: string(text)}
	if a.status >= http.StatusBadRequest {
		labtest.Must(t, json.Unmarshal(text, &a.Error))
	}
	return a
}

func (a answer) expect(t *testing.T, status int, words string) {
	t.Helper()
	if a.status != status || !strings.Contains(a.body+a.Message, words) {
		t.Errorf("got %d %s, want %d with %q", a.status, a.body, status, words)
	}
}

type authority struct {
	site        *site
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

func (s *site) authority(name string) *authority {
	a := &authority{site: s}
	a.certificate, a.key = a.sign(name, &x509.Certificate{IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign})
	return a
}

// issue writes NAME.pem and NAME.key, and returns them as a client's credentials.
func (a *authority) issue(name string, usage x509.ExtKeyUsage) Credentials {
	a.sign(name, &x509.Certificate{
		ExtKeyUsage: []x509.ExtKeyUsage{usage}, DNSNames: []string{name + ".example"}, IPAddresses: []net.IP{{127, 0, 0, 1}},
	})
	return Credentials{CAFile: a.site.path("ca.pem"), CertFile: a.site.path(name + ".pem"), KeyFile: a.site.path(name + ".key")}
}

func (a *authority) sign(name string, template *x509.Certificate) (*x509.Certificate, *ecdsa.PrivateKey) {
	t := a.site.t
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	labtest.Must(t, err)
	template.Subject = pkix.Name{CommonName: name}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	parent, signer := a.certificate, a.key
	if parent == nil {
		parent, signer = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	labtest.Must(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	labtest.Must(t, err)
	a.site.write(name+".pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	a.site.write(name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	certificate, err := x509.ParseCertificate(der)
	labtest.Must(t, err)
	return certificate, key
}
