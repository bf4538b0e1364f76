package trust

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"slices"
	"time"
)

const (
	// DefaultValidity is how long a new key lasts.
	DefaultValidity = 10 * 365 * 24 * time.Hour
	// clockSkew is how far behind a PE's clock may be when it is given a new key.
	clockSkew = 24 * time.Hour
	// hostName is the name in every key that [Generate] makes, for clients that insist on one.
	hostName = "lsp-ping-fleet"
)

// Generate returns a new key file: a self-signed certificate and its private key.
func Generate(now time.Time, validity time.Duration) ([]byte, error) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		// A server names the certificates that it accepts by subject (RFC 8446 section 4.2.4), so each has its own.
		Subject:               pkix.Name{CommonName: hostName + " " + rand.Text()[:8]},
		DNSNames:              []string{hostName},
		NotBefore:             now.Add(-clockSkew),
		NotAfter:              now.Add(validity),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &private.PublicKey, private)
	if err != nil {
		return nil, err
	}
	encoded, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return nil, err
	}
	return slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: certificateBlock, Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: privateKeyBlock, Bytes: encoded}),
	), nil
}
