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
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
)

const (
	socketBase  = "http://localhost"
	defaultPort = "9503"
	dialTimeout = 10 * time.Second
)

// Credentials name the files with which a client and an agent prove who they are.
type Credentials struct {
	TokenFile         string
	CAFile            string // empty for the system's authorities
	CertFile, KeyFile string
}

// NewClient returns a client for the agent at a socket's path or at a URL. It
// does not connect yet.
func NewClient(agent string, credentials Credentials) (*Client, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	transport := &http.Transport{DialContext: dialer.DialContext, TLSHandshakeTimeout: dialTimeout}
	c := &Client{name: strings.TrimSpace(agent), http: &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	if path, isSocket := socketPath(c.name); isSocket {
		c.base, c.overSocket = socketBase, true
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, "unix", path)
		}
		return c, nil
	}
	address, err := parseURL(c.name)
	if err != nil {
		return nil, err
	}
	c.base = address.String()
	c.name = c.base
	if transport.TLSClientConfig, err = credentials.tls(); err != nil {
		return nil, err
	}
	c.token, err = credentials.token(address)
	return c, err
}

func socketPath(agent string) (string, bool) {
	if path, ok := strings.CutPrefix(agent, "unix:"); ok {
		return strings.TrimPrefix(path, "//"), true
	}
	// Without a slash, a colon marks host:port.
	return agent, !strings.Contains(agent, "://") && (strings.Contains(agent, "/") || !strings.Contains(agent, ":"))
}

// parseURL never quotes its input, which may hold a password.
func parseURL(agent string) (*url.URL, error) {
	address, err := url.Parse(agent)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" {
		return nil, errors.New("an agent is the path of a socket, or a URL such as https://pe2:" + defaultPort)
	}
	if address.User != nil || address.RawQuery != "" || address.Fragment != "" {
		return nil, errors.New("an agent's URL has no user, query or fragment: give a token with --token-file")
	}
	if address.Port() == "" {
		address.Host = net.JoinHostPort(address.Hostname(), defaultPort)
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
