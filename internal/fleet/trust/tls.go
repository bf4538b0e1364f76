package trust

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"
)

// Why two keys do not make a connection.
var (
	ErrMismatch = errors.New("it has another fleet key")
	ErrExpired  = errors.New("the fleet key has expired, or is not valid yet")
)

// Server returns the settings that admit the holders of a trusted certificate, and nobody else.
func (k *Key) Server() *tls.Config {
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		SessionTicketsDisabled: true,
		ClientAuth:             tls.RequireAndVerifyClientCert,
		ClientCAs:              k.roots,
		GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
			named := strings.Split(hello.ServerName, ".")
			isNamed := func(c *x509.Certificate) bool { return slices.Contains(named, idOf(c)) }
			return k.choose(func(own *identity) bool { return slices.ContainsFunc(own.chain, isNamed) }), nil
		},
	}
}

// Client returns the settings for calling a member.
func (k *Key) Client() *tls.Config {
	// The server name lists what this side trusts, so that a member with two keys shows the right one.
	var labels []string
	for _, certificate := range k.trusted {
		labels = append(labels, idOf(certificate))
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		ServerName: strings.Join(append(labels, hostName), "."),
		// All members may hold one certificate, which can name none of them: only the chain is verified.
		InsecureSkipVerify: true,
		VerifyConnection:   func(state tls.ConnectionState) error { return k.verify(state.PeerCertificates) },
		GetClientCertificate: func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return k.choose(func(own *identity) bool { return request.SupportsCertificate(&own.Certificate) == nil }), nil
		},
	}
}

// choose returns an identity even if none will do, so that the other side can say what is wrong with it.
func (k *Key) choose(accepted func(*identity) bool) *tls.Certificate {
	now := time.Now()
	chosen := &k.identities[0]
	for i := range k.identities {
		own := &k.identities[i]
		if !accepted(own) {
			continue
		}
		chosen = own
		if now.After(own.Leaf.NotBefore) && now.Before(own.expires()) {
			break
		}
	}
	return &chosen.Certificate
}

func (k *Key) verify(chain []*x509.Certificate) error {
	options := x509.VerifyOptions{Roots: k.roots, Intermediates: x509.NewCertPool()}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := chain[0].Verify(options)
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return fmt.Errorf("%w (%s)", ErrExpired, invalid.Detail)
	}
	if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); unknown {
		return ErrMismatch
	}
	return err
}

// Explain turns the other side's refusal of this side's certificate into [ErrMismatch] or [ErrExpired].
// Other errors stay as they are.
func Explain(err error) error {
	alert, ok := errors.AsType[*net.OpError](err)
	if !ok || alert.Op != "remote error" {
		return err
	}
	// Package tls exports no type for an alert that it has received.
	switch alert.Err.Error() {
	case certificateExpired.Error():
		return ErrExpired
	case unknownCA.Error(), badCertificate.Error():
		return ErrMismatch
	}
	return err
}

// Alerts of RFC 8446 section 6.
const (
	badCertificate     tls.AlertError = 42
	certificateExpired tls.AlertError = 45
	unknownCA          tls.AlertError = 48
)
