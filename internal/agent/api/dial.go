package api

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

const (
	socketBase  = "http://localhost"
	defaultPort = "9503"
	dialTimeout = 10 * time.Second
)

// Credentials name the files with which a client and an agent prove who they are.
type Credentials struct {
	TokenFile string
	CAFile    string // empty for the system's authorities
	// KeyFile without CertFile is the key of a fleet.
	CertFile, KeyFile string
}

// NewClient returns a client for the agent at a socket's path or at a URL. It
// does not connect yet.
func NewClient(agent string, credentials Credentials) (*Client, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	transport := &http.Transport{DialContext: dialer.DialContext, TLSHandshakeTimeout: dialTimeout}
	c := newClient(strings.TrimSpace(agent), transport)
	key, err := credentials.fleetKey()
	if err != nil {
		return nil, err
	}
	port := defaultPort
	if key != nil {
		port = strconv.Itoa(config.DefaultFleetPort)
		c.name = withScheme(c.name)
	}
	if path, isSocket := socketPath(c.name); isSocket {
		c.base, c.overSocket = socketBase, true
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, "unix", path)
		}
		return c, nil
	}
	address, err := parseURL(c.name, port)
	if err != nil {
		return nil, err
	}
	c.base = address.String()
	c.name = c.base
	if key != nil {
		c.hasFleetKey = true
		transport.TLSClientConfig = key.Client()
		return c, nil
	}
	if transport.TLSClientConfig, err = credentials.tls(); err != nil {
		return nil, err
	}
	c.token, err = credentials.token(address)
	return c, err
}

func newClient(name string, transport *http.Transport) *Client {
	return &Client{name: name, maxAnswer: maxAnswer, http: &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// withScheme lets a member be named by its address alone.
func withScheme(agent string) string {
	if address, err := netip.ParseAddr(agent); err == nil {
		return "https://" + netip.AddrPortFrom(address, config.DefaultFleetPort).String()
	}
	if _, err := netip.ParseAddrPort(agent); err == nil {
		return "https://" + agent
	}
	return agent
}

// fleetKey returns nil if the files are those of an ordinary client certificate.
func (c Credentials) fleetKey() (*trust.Key, error) {
	switch {
	case c.KeyFile == "":
		return nil, nil
	case c.CertFile == "":
		key, err := trust.Read(c.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("a client certificate needs both --cert-file and --key-file, and this is no fleet's key: %w", err)
		}
		return key, nil
	}
	if key, err := trust.Read(c.KeyFile); err == nil && key.IsGenerated() {
		return key, nil
	}
	return nil, nil
}

func socketPath(agent string) (string, bool) {
	if path, ok := strings.CutPrefix(agent, "unix:"); ok {
		return strings.TrimPrefix(path, "//"), true
	}
	// Without a slash, a colon marks host:port.
	return agent, !strings.Contains(agent, "://") && (strings.Contains(agent, "/") || !strings.Contains(agent, ":"))
}

// parseURL never quotes its input, which may hold a password.
func parseURL(agent, port string) (*url.URL, error) {
	address, err := url.Parse(agent)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" {
		return nil, errors.New("an agent is the path of a socket, or a URL such as https://pe2:" + defaultPort)
	}
	if address.User != nil || address.RawQuery != "" || address.Fragment != "" {
		return nil, errors.New("an agent's URL has no user, query or fragment: give a token with --token-file")
	}
	if address.Port() == "" {
		address.Host = net.JoinHostPort(address.Hostname(), port)
	}
	return &url.URL{Scheme: address.Scheme, Host: address.Host, Path: strings.TrimRight(address.Path, "/")}, nil
}

func (c Credentials) token(address *url.URL) (config.Secret, error) {
	if c.TokenFile == "" {
		return config.Secret{}, nil
	}
	ip, _ := netip.ParseAddr(address.Hostname())
	if address.Scheme != "https" && !ip.IsLoopback() && !strings.EqualFold(address.Hostname(), "localhost") {
		return config.Secret{}, fmt.Errorf("the token would travel to %s in the clear: use https", address.Host)
	}
	return config.ReadSecret(c.TokenFile)
}

func (c Credentials) tls() (settings *tls.Config, err error) {
	settings = &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		if settings.RootCAs, err = config.ReadCertPool(c.CAFile); err != nil {
			return nil, err
		}
	}
	if (c.CertFile == "") != (c.KeyFile == "") {
		return nil, errors.New("a client certificate needs both --cert-file and --key-file")
	}
	if c.CertFile != "" {
		certificate, err := config.TLS{CertFile: c.CertFile, KeyFile: c.KeyFile}.Certificate()
		if err != nil {
			return nil, fmt.Errorf("the client certificate: %w", err)
		}
		settings.Certificates = []tls.Certificate{certificate}
	}
	return settings, nil
}
