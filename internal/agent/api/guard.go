package api

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
)

// policy is the part of the configuration that a request is held against.
type policy struct {
	config.API
	tls *tls.Config // nil for plain HTTP
}

// access is what a route needs, and what a caller has.
type access int

const (
	public access = iota
	read
	admin
)

func accessOf(role config.Role) access {
	if role == config.RoleAdmin {
		return admin
	}
	return read
}

func newPolicy(c config.API) (*policy, error) {
	p := &policy{API: c}
	if !c.TLS.Enabled() {
		return p, nil
	}
	certificate, err := c.TLS.Certificate()
	if err != nil {
		return nil, err
	}
	p.tls = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true}
	if c.TLS.ClientCAFile != "" {
		// A caller without a certificate may still have a token, or want /healthz.
		p.tls.ClientAuth = tls.VerifyClientCertIfGiven
		p.tls.ClientCAs, err = config.ReadCertPool(c.TLS.ClientCAFile)
	}
	return p, err
}

// permit decides whether a request may use a route.
func (p *policy) permit(r *http.Request, need access) error {
	if err := refuseWebPages(r); err != nil {
		return err
	}
	if isFromFleet(r) { // The handshake has shown the key.
		return permitRole(read, need)
	}
	if _, overSocket := r.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr); overSocket {
		return nil // The socket's file mode is the credential.
	}
	if !p.knowsHost(r.Host) {
		return refuse(http.StatusForbidden, Forbidden, "the Host header %.80q does not name this agent: add the name to api.hosts", r.Host)
	}
	if need == public {
		return nil
	}
	have, err := p.authenticate(r)
	if err != nil {
		return err
	}
	return permitRole(have, need)
}

func permitRole(have, need access) error {
	if have < need {
		return refuse(http.StatusForbidden, Forbidden, "this needs the agent's socket, or a credential with the role admin")
	}
	return nil
}

// refuseWebPages tells a page's requests by the headers that browsers add and
// that no script can remove. An address typed by the user passes.
func refuseWebPages(r *http.Request) error {
	site := r.Header.Get("Sec-Fetch-Site")
	if r.Header["Origin"] != nil || r.Header["Referer"] != nil || site != "" && site != "none" {
		return refuse(http.StatusForbidden, Forbidden, "requests from web pages (with Origin, Referer or Sec-Fetch-Site) are refused")
	}
	return nil
}

// knowsHost defeats DNS rebinding, which needs a name that a stranger controls.
func (p *policy) knowsHost(header string) bool {
	host, _, err := net.SplitHostPort(header)
	if err != nil {
		host = strings.Trim(header, "[]")
	}
	host = strings.TrimSuffix(strings.ToLower(host), ".")
	if _, err := netip.ParseAddr(host); err == nil || host == "localhost" || slices.Contains(p.Hosts, host) {
		return true
	}
	return p.tls != nil && p.tls.Certificates[0].Leaf.VerifyHostname(host) == nil
}

func (p *policy) authenticate(r *http.Request) (access, error) {
	if header := r.Header.Get("Authorization"); header != "" {
		return p.byToken(header)
	}
	if r.TLS != nil && len(r.TLS.PeerCertificates) > 0 {
		return p.byCertificate(r.TLS.PeerCertificates)
	}
	caller, _ := netip.ParseAddrPort(r.RemoteAddr)
	if len(p.Tokens) == 0 && p.TLS.ClientCAFile == "" && caller.Addr().IsLoopback() {
		return read, nil
	}
	return public, refuse(http.StatusUnauthorized, Unauthenticated, "this agent needs a bearer token or a client certificate")
}

func (p *policy) byToken(header string) (access, error) {
	scheme, offered, _ := strings.Cut(header, " ")
	for _, token := range p.Tokens {
		if strings.EqualFold(scheme, "Bearer") && token.Secret.Matches(strings.TrimSpace(offered)) {
			return accessOf(token.Role), nil
		}
	}
	return public, refuse(http.StatusUnauthorized, Unauthenticated, "the token is not one of api.tokens")
}

// byCertificate verifies the chain again, because a connection can outlive the
// certificate, or the CA that a reload has replaced.
func (p *policy) byCertificate(chain []*x509.Certificate) (access, error) {
	if p.tls == nil || p.tls.ClientCAs == nil {
		return public, refuse(http.StatusUnauthorized, Unauthenticated, "this agent takes no client certificates")
	}
	options := x509.VerifyOptions{
		Roots: p.tls.ClientCAs, Intermediates: x509.NewCertPool(), CurrentTime: time.Now(),
		KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	leaf := chain[0]
	if _, err := leaf.Verify(options); err != nil {
		return public, refuse(http.StatusUnauthorized, Unauthenticated, "the client certificate: %v", err)
	}
	if len(p.Clients) == 0 {
		return read, nil
	}
	for _, client := range p.Clients {
		if client.Name == leaf.Subject.CommonName || slices.Contains(leaf.DNSNames, client.Name) {
			return accessOf(client.Role), nil
		}
	}
	return public, refuse(http.StatusForbidden, Forbidden, "the certificate of %.80q is not listed under api.clients", leaf.Subject.CommonName)
}
