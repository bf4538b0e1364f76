package trust

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fresh() string { return string(must(Generate(time.Now(), time.Hour))) }

type authority struct {
	certificate *x509.Certificate
	private     *ecdsa.PrivateKey
}

func sign(template *x509.Certificate, by *authority) *authority {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	if by == nil {
		by = &authority{template, private}
	}
	der := must(x509.CreateCertificate(rand.Reader, template, by.certificate, &private.PublicKey, by.private))
	return &authority{must(x509.ParseCertificate(der)), private}
}

func newAuthority(name string) *authority {
	return sign(&x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}, nil)
}

func (a *authority) public() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: certificateBlock, Bytes: a.certificate.Raw}))
}

// issue returns a PE's key file.
func (a *authority) issue(validity time.Duration) string {
	pe := sign(&x509.Certificate{Subject: pkix.Name{CommonName: "pe"}, NotAfter: time.Now().Add(validity)}, a)
	private := pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: must(x509.MarshalECPrivateKey(pe.private))})
	return pe.public() + string(private) + a.public()
}

// connect returns what the client learns when it reads the server's first word.
func connect(client, server *tls.Config) error {
	listener := must(tls.Listen("tcp", "127.0.0.1:0", server))
	defer listener.Close()
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		_, _ = conn.Write([]byte{1})
		_, _ = io.Copy(io.Discard, conn.(*tls.Conn).NetConn())
	}()
	conn := tls.Client(must(net.Dial("tcp", listener.Addr().String())), client)
	defer conn.Close()
	_, err := conn.Read(make([]byte, 1))
	return Explain(err)
}

func TestWhichKeysConnect(t *testing.T) {
	old, next := fresh(), fresh()
	expired := string(must(Generate(time.Now().Add(-2*time.Hour), time.Hour)))
	ca, otherCA := newAuthority("one"), newAuthority("other")
	for _, c := range []struct {
		name, client, server string
		want                 error
	}{
		{"the same key", old, old, nil},
		{"another key", old, next, ErrMismatch},
		{"an expired key", expired, expired, ErrExpired},
		{"rotation begun at the server", old, next + old, nil},
		{"rotation begun at the client", next + old, old, nil},
		{"rotation ended at the server", old + next, next, nil},
		{"rotation ended at the client", next, old + next, nil},
		{"an expired key beside a new one", expired + next, expired + next, nil},
		{"one CA", ca.issue(time.Hour), ca.issue(time.Hour), nil},
		{"another CA", ca.issue(time.Hour), otherCA.issue(time.Hour), ErrMismatch},
		{"trust in one direction", otherCA.issue(time.Hour) + ca.public(), ca.issue(time.Hour), ErrMismatch},
		{"the client's certificate has expired", ca.issue(-time.Minute), ca.issue(time.Hour), ErrExpired},
		{"from a key to a CA", old + ca.issue(time.Hour), ca.issue(time.Hour), nil},
	} {
		if err := connect(must(Parse(c.client)).Client(), must(Parse(c.server)).Server()); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestServerRefusesOldTLSAndNoCertificate(t *testing.T) {
	key := must(Parse(fresh()))
	old := key.Client()
	old.MinVersion, old.MaxVersion = tls.VersionTLS12, tls.VersionTLS12
	anonymous := key.Client()
	anonymous.GetClientCertificate = nil
	for name, client := range map[string]*tls.Config{"TLS 1.2": old, "no certificate": anonymous} {
		if connect(client, key.Server()) == nil {
			t.Errorf("%s was let in", name)
		}
	}
}

func TestParse(t *testing.T) {
	text, other := fresh(), fresh()
	private := strings.LastIndex(text, beginBlock)
	for _, c := range []struct{ name, text, want string }{
		{"indented", "# the key\n  " + strings.ReplaceAll(text, "\n", " \n  "), ""},
		{"joined without a line end", strings.TrimSpace(text) + other, ""},
		{"the private key first", text[private:] + text[:private], ""},
		{"empty", "", "lsp-ping fleet key"},
		{"no private key", text[:private], "lsp-ping fleet key"},
		{"cut short", text + other[:100], "cut short"},
		{"a stranger's private key", other[:strings.LastIndex(other, beginBlock)] + text[private:], "fits no certificate"},
		{"too many", strings.Repeat(text, 9), "the limit is 16"},
	} {
		_, err := Parse(c.text)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(fresh())
	f.Add(newAuthority("ca").issue(time.Hour))
	f.Fuzz(func(t *testing.T, text string) {
		if key, err := Parse(text); err == nil && len(key.Summaries()) == 0 {
			t.Error("a key without an identity was accepted")
		}
	})
}
