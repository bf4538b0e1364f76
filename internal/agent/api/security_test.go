package api

import (
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

const (
	withTLS      = "tls: {cert_file: server.pem, key_file: server.key}, "
	withClientCA = "tls: {cert_file: server.pem, key_file: server.key, client_ca_file: ca.pem}, "
	withTokens   = "tokens: [{file: read.token}, {file: admin.token, role: admin}], "
)

// roleOf tells what a client may do. An admin gets as far as the empty body.
func roleOf(t *testing.T, c *Client) string {
	t.Helper()
	probe, report := ask(t, c, http.MethodPost, "/v1/probes", aProbe), ask(t, c, http.MethodPost, "/v1/reports", "")
	switch statuses := fmt.Sprint(probe.status, report.status); statuses {
	case "200 400":
		return "admin"
	case "200 403":
		return "read"
	case "401 401":
		return "unknown"
	case "403 403":
		return "refused"
	default:
		return statuses
	}
}

func TestRoles(t *testing.T) {
	s := newSite(t)
	trusting := Credentials{CAFile: s.path("ca.pem")}
	token := func(file string) Credentials { return Credentials{CAFile: trusting.CAFile, TokenFile: s.path(file)} }
	s.write("wrong.token", "wrong-0123456789abcdef")
	controller, monitor := s.ca.issue("controller", x509.ExtKeyUsageClientAuth), s.ca.issue("monitor", x509.ExtKeyUsageClientAuth)
	stranger := s.authority("other-ca").issue("stranger", x509.ExtKeyUsageClientAuth)
	const listed = withClientCA + "clients: [{name: controller, role: admin}, {name: monitor.example}]"
	for _, test := range []struct {
		name, keys  string
		credentials Credentials
		want        string
	}{
		{"loopback without credentials", "", Credentials{}, "read"},
		{"loopback where tokens exist", withTokens, Credentials{}, "unknown"},
		{"a token where none exists", "", token("admin.token"), "unknown"},
		{"no token", withTLS + withTokens, trusting, "unknown"},
		{"wrong token", withTLS + withTokens, token("wrong.token"), "unknown"},
		{"read token", withTLS + withTokens, token("read.token"), "read"},
		{"admin token", withTLS + withTokens, token("admin.token"), "admin"},
		{"no certificate", withClientCA, trusting, "unknown"},
		{"any certificate of the CA", withClientCA, controller, "read"},
		{"certificate by common name", listed, controller, "admin"},
		{"certificate by DNS name", listed, monitor, "read"},
		{"unlisted certificate", listed, s.ca.issue("intern", x509.ExtKeyUsageClientAuth), "refused"},
		{"certificate of another CA", listed, stranger, "unknown"},
		{"token beside certificates", withClientCA + withTokens, token("admin.token"), "admin"},
	} {
		t.Run(test.name, func(t *testing.T) {
			client := s.client(s.with(test.keys).url(), test.credentials)
			if got := roleOf(t, client); got != test.want {
				t.Errorf("the role is %s, want %s", got, test.want)
			}
			ask(t, client, http.MethodGet, "/healthz", "").expect(t, http.StatusOK, "true")
			if got := roleOf(t, s.overSocket()); got != "admin" {
				t.Errorf("over the socket the role is %s", got)
			}
		})
	}
	for _, secret := range []string{readToken, adminToken, "wrong-0123"} {
		if log := s.log.String(); strings.Contains(log, secret) || !strings.Contains(log, "refused") {
			t.Errorf("the log must tell of refusals, and of no token:\n%s", log)
		}
	}
}

func TestEveryRouteButTheHealthChecksNeedsACredential(t *testing.T) {
	s := newSite(t).with(withTokens)
	client := s.client(s.url(), Credentials{})
	for _, route := range s.routes() {
		want := http.StatusUnauthorized
		if route.path == "/healthz" || route.path == "/readyz" {
			want = http.StatusOK
		}
		ask(t, client, route.method, route.path, "").expect(t, want, "")
		if strings.Contains(route.path, "report") && route.method != http.MethodGet && route.need != admin {
			t.Errorf("%s %s does not need the role admin", route.method, route.path)
		}
	}
}

func TestReloadRevokesOpenConnections(t *testing.T) {
	s := newSite(t).with(withClientCA + withTokens)
	byCertificate := s.client(s.url(), s.ca.issue("controller", x509.ExtKeyUsageClientAuth))
	byToken := s.client(s.url(), Credentials{CAFile: s.path("ca.pem"), TokenFile: s.path("read.token")})
	for _, want := range []string{"read", "unknown"} {
		if got := roleOf(t, byCertificate) + " " + roleOf(t, byToken); got != want+" "+want {
			t.Errorf("the roles are %s, want %s", got, want)
		}
		s.authority("next-ca")
		s.with("tls: {cert_file: server.pem, key_file: server.key, client_ca_file: next-ca.pem}")
	}
}

func TestReloadRenewsTheServerCertificate(t *testing.T) {
	s := newSite(t).with(withTLS)
	before := s.url()
	s.authority("next-ca").issue("server", x509.ExtKeyUsageServerAuth)
	s.with(withTLS)
	_, err := s.client(before, Credentials{CAFile: s.path("next-ca.pem")}).Status(t.Context())
	labtest.Must(t, err)
	if _, err := s.client(before, Credentials{CAFile: s.path("ca.pem")}).Status(t.Context()); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("a client of the old CA got %v", err)
	}
}

func TestWebPagesCannotDriveTheAPI(t *testing.T) {
	s := newSite(t).with(withTLS + "hosts: [PE2.example]")
	client := s.client(s.url(), Credentials{CAFile: s.path("ca.pem")})
	for _, test := range []struct {
		header, value string
		want          int
	}{
		{"Host", "rebound.example:9503", http.StatusForbidden},
		{"Host", "localhost.rebound.example", http.StatusForbidden},
		{"Host", "127.0.0.1.rebound.example", http.StatusForbidden},
		{"Origin", "https://page.example", http.StatusForbidden},
		{"Origin", "null", http.StatusForbidden},
		{"Origin", "http://localhost:8080", http.StatusForbidden},
		{"Referer", "https://page.example/", http.StatusForbidden},
		{"Sec-Fetch-Site", "cross-site", http.StatusForbidden},
		{"Sec-Fetch-Site", "same-site", http.StatusForbidden},
		{"Sec-Fetch-Site", "none", http.StatusOK},
		{"Host", "localhost:9503", http.StatusOK},
		{"Host", "[::1]:9503", http.StatusOK},
		{"Host", "pe2.example.:9503", http.StatusOK},
		{"Host", "server.example", http.StatusOK},
	} {
		t.Run(test.header+" "+test.value, func(t *testing.T) {
			ask(t, client, http.MethodPost, "/v1/probes", aProbe, test.header, test.value).expect(t, test.want, "")
			ask(t, client, http.MethodGet, "/probe?kind=evi&target=10&pe=192.0.2.2", "", test.header, test.value).expect(t, test.want, "")
		})
	}
	for _, form := range []string{"", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data", "text/plain; x=application/json"} {
		ask(t, client, http.MethodPost, "/v1/probes", aProbe, "Content-Type", form).expect(t, http.StatusUnsupportedMediaType, jsonType)
	}
}

func TestProbesGoOnlyToAdmittedPEs(t *testing.T) {
	client := newSite(t).with("").overSocket()
	ask(t, client, http.MethodPost, "/v1/probes", `{"kind": "evi", "target": "10", "pe": "192.0.2.9"}`).expect(t, http.StatusForbidden, "192.0.2.9")
	ask(t, client, http.MethodPost, "/v1/traces", `{"kind": "nil", "label": 16, "nexthop": "192.0.2.9"}`).expect(t, http.StatusForbidden, "next hop")
	ask(t, client, http.MethodGet, "/probe?kind=evi&target=10&pe=192.0.2.9", "").expect(t, http.StatusForbidden, string(NotAdmitted))
}

func TestLimitsAreNamed(t *testing.T) {
	s := newSite(t).with("limits: {count: 20, size: 1500, rate: 100, body: 1024, concurrent_probes: 1}")
	client := s.overSocket()
	for fields, limit := range map[string]string{
		`"count": 20, "size": 1500, "interval": "10ms"`: "",
		`"count": 21`:                                "count",
		`"count": 3, "flows": 7`:                     "count",
		`"flows": 5`:                                 "count",
		`"sweep": "1000:1400:1"`:                     "count",
		`"count": 4611686018427387904, "flows": 4`:   "count",
		`"size": 1501`:                               "size",
		`"sweep": "1200:1501"`:                       "size",
		`"count": 1, "flows": 2, "interval": 0.019`:  "rate",
		`"interval": 0.009`:                          "rate",
		`"evi": "` + strings.Repeat("x", 1024) + `"`: "body",
	} {
		a := ask(t, client, http.MethodPost, "/v1/probes", `{"kind": "evi", "target": "10", "pe": "192.0.2.2", `+fields+`}`)
		if limit == "" {
			a.expect(t, http.StatusOK, "")
		} else if a.status/100 != 4 || a.Limit != "api.limits."+limit || !strings.Contains(a.Message, a.Limit) {
			t.Errorf("%.40s: got %d %s, want the limit %s", fields, a.status, a.body, limit)
		}
	}
	ask(t, client, http.MethodGet, "/probe?kind=evi&target=10&pe=192.0.2.2&count=21", "").expect(t, http.StatusUnprocessableEntity, "api.limits.count")

	hangUp := s.startEndless(client)
	ask(t, client, http.MethodPost, "/v1/probes", aProbe).expect(t, http.StatusTooManyRequests, "api.limits.concurrent_probes")
	ask(t, client, http.MethodGet, "/probe?kind=evi&target=10&pe=192.0.2.2", "").expect(t, http.StatusTooManyRequests, "api.limits.concurrent_probes")
	hangUp()
	ask(t, client, http.MethodPost, "/v1/probes", aProbe).expect(t, http.StatusOK, "")
}

func TestClientKeepsSecretsToItself(t *testing.T) {
	s := newSite(t)
	for agent, want := range map[string]string{
		"http://192.0.2.2:9503":                 "in the clear",
		"https://me:" + readToken + "@pe2:9503": "--token-file",
		"https://pe2/?token=" + readToken:       "--token-file",
		"ftp://" + readToken:                    "https://pe2:9503",
		"pe2:9503":                              "https://pe2:9503",
	} {
		_, err := NewClient(agent, Credentials{TokenFile: s.path("read.token")})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), readToken) {
			t.Errorf("%s: got %v, want %q and no token", agent, err, want)
		}
	}
}

func FuzzAgentAddress(f *testing.F) {
	for _, seed := range []string{"https://pe2", " HTTP://[::1]:9503/prefix/ ", "unix:///run/a.sock", "a.sock", "https://me:secret@pe2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, agent string) {
		c, err := NewClient(agent, Credentials{})
		if err != nil || c.overSocket {
			return
		}
		// A request that cannot be built is an error later, and goes nowhere.
		if address, err := url.Parse(c.base + "/v1/status"); err == nil &&
			(address.User != nil || address.Port() == "" || !strings.HasSuffix(address.Path, "/v1/status")) {
			t.Errorf("%q leads to %s", agent, address)
		}
	})
}
