package config

import (
	"crypto/tls"
	"crypto/x509"
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

// API says where the agent serves HTTP, and to whom.
type API struct {
	Socket      string         `yaml:"socket"`
	SocketGroup string         `yaml:"socket_group"`       // a name or number; empty for the agent's own
	Listen      netip.AddrPort `yaml:"listen" port:"9503"` // invalid for no TCP listener
	TLS         TLS            `yaml:"tls"`
	Tokens      []Token        `yaml:"tokens"`
	Clients     []Client       `yaml:"clients"`
	Hosts       []string       `yaml:"hosts"` // names accepted in the Host header, in lower case
	Limits      APILimits      `yaml:"limits"`
}

// TLS names PEM files.
type TLS struct {
	CertFile     string `yaml:"cert_file"`
	KeyFile      string `yaml:"key_file"`
	ClientCAFile string `yaml:"client_ca_file"`
}

// Role is what a credential may do.
type Role string

// The roles. Only RoleAdmin may originate reports.
const (
	RoleRead  Role = "read"
	RoleAdmin Role = "admin"
)

// Token is a bearer token.
type Token struct {
	Name   string `yaml:"name"`
	File   string `yaml:"file"`
	Role   Role   `yaml:"role" oneof:"read admin"`
	Secret Secret `yaml:"-"`
}

// Client gives a role to the certificates with this common name or DNS name.
// Where no client is listed, every certificate of the client CA has RoleRead.
type Client struct {
	Name string `yaml:"name"`
	Role Role   `yaml:"role" oneof:"read admin"`
}

// APILimits bound what callers may ask of the agent.
type APILimits struct {
	ConcurrentProbes int `yaml:"concurrent_probes" min:"1"`
	Count            int `yaml:"count" min:"1"`             // echo requests in one probe
	Size             int `yaml:"size" min:"64" max:"65535"` // bytes in one echo request
	Rate             int `yaml:"rate" min:"1"`              // echo requests a second in one probe
	Body             int `yaml:"body" min:"1024"`           // bytes in one HTTP request
}

const (
	shortestToken = 16
	longestSocket = 107 // sun_path less the terminator
)

func (t *Token) setDefaults()  { t.Role = RoleRead }
func (c *Client) setDefaults() { c.Role = RoleRead }

// Enabled reports whether the TCP listener speaks TLS.
func (t TLS) Enabled() bool { return t.CertFile != "" }

// Certificate reads the server's certificate and key.
func (t TLS) Certificate() (tls.Certificate, error) {
	cert, err := input.Read(t.CertFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := input.Read(t.KeyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair([]byte(cert), []byte(key))
}

// ReadCertPool reads the certificates of a PEM file.
func ReadCertPool(path string) (*x509.CertPool, error) {
	text, err := input.Read(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(text)) {
		return nil, input.Errorf(path, 0, "no certificate in PEM form")
	}
	return pool, nil
}

func (d *decoder) checkSocket(key, path string) {
	if path == "" || len(path) > longestSocket {
		d.failf(key, "the path of a socket must have 1 to %d bytes", longestSocket)
	}
}

func (d *decoder) checkAPI(api *API) {
	d.checkSocket("api.socket", api.Socket)
	if api.TLS != (TLS{}) && (api.TLS.CertFile == "" || api.TLS.KeyFile == "") {
		d.failf("api.tls", "needs both cert_file and key_file")
	}
	hasCredential := len(api.Tokens) > 0 || api.TLS.ClientCAFile != ""
	if api.Listen.IsValid() && !api.Listen.Addr().IsLoopback() && (!api.TLS.Enabled() || !hasCredential) {
		d.failf("api.listen", "%s is beyond loopback, which needs TLS (api.tls.cert_file and key_file) "+
			"and a credential (api.tokens or api.tls.client_ca_file)", api.Listen)
	}
	if len(api.Clients) > 0 && api.TLS.ClientCAFile == "" {
		d.failf("api.clients", "client certificates need api.tls.client_ca_file")
	}
	d.checkCredentials(api)
	for i, host := range api.Hosts {
		api.Hosts[i] = strings.TrimSuffix(strings.ToLower(host), ".")
		if host == "" || strings.ContainsAny(host, "/* ") || strings.Count(host, ":") == 1 {
			d.failf(item("api.hosts", i), "%.60q is not a host name: leave out scheme, port and wildcards", host)
		}
	}
}

func (d *decoder) checkCredentials(api *API) {
	for i := range api.Tokens {
		token, path := &api.Tokens[i], item("api.tokens", i)
		if token.File == "" {
			d.failf(path, "file is missing")
		}
		if token.Name == "" {
			token.Name = path
		}
	}
	names := map[string]string{}
	for i, client := range api.Clients {
		path := item("api.clients", i)
		if client.Name == "" {
			d.failf(path, "name is missing")
		}
		checkUnique(d, names, client.Name, path+".name")
	}
}

func (d *decoder) loadAPIFiles(api *API) {
	secrets := map[Secret]string{}
	for i := range api.Tokens {
		token, path := &api.Tokens[i], item("api.tokens", i)+".file"
		var err error
		if token.Secret, err = ReadSecret(token.File); err != nil {
			d.failf(path, "%w", err)
		} else if len(token.Secret.Reveal()) < shortestToken {
			d.failf(path, "the token is shorter than %d characters; make one with: openssl rand -hex 32", shortestToken)
		}
		checkUnique(d, secrets, token.Secret, path)
	}
	if api.TLS.Enabled() {
		if _, err := api.TLS.Certificate(); err != nil {
			d.failf("api.tls", "%w", err)
		}
	}
	if api.TLS.ClientCAFile != "" {
		if _, err := ReadCertPool(api.TLS.ClientCAFile); err != nil {
			d.failf("api.tls.client_ca_file", "%w", err)
		}
	}
}
