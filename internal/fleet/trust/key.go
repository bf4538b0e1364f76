package trust

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

const (
	certificateBlock = "CERTIFICATE"
	privateKeyBlock  = "PRIVATE KEY"
	beginBlock       = "-----BEGIN "
	// maxBlocks is room for two certificates, each with its key, an intermediate and a root, twice over.
	maxBlocks = 16
)

// A Key is the content of a key file. It never changes.
type Key struct {
	identities []identity
	trusted    []*x509.Certificate
	roots      *x509.CertPool
}

// An identity is a certificate with its private key.
type identity struct {
	tls.Certificate
	// chain is the certificate and those of its issuers that the file has.
	chain []*x509.Certificate
}

// A Summary tells keys apart, and holds no secret.
type Summary struct {
	// ID is the start of the SHA-256 fingerprint of the certificate that others must trust.
	ID      string    `json:"id"`
	Expires time.Time `json:"expires"`
}

// Read reads a key file.
func Read(path string) (*Key, error) {
	text, err := input.Read(path)
	if err != nil {
		return nil, err
	}
	key, err := Parse(text)
	if err != nil {
		return nil, &input.Error{File: path, Cause: err}
	}
	return key, nil
}

// Parse reads the text of a key file. Its errors never quote the text.
func Parse(text string) (*Key, error) {
	blocks, err := decodeBlocks(text)
	if err != nil {
		return nil, err
	}
	key := &Key{roots: x509.NewCertPool()}
	var privateKeys []*pem.Block
	for _, block := range blocks {
		switch {
		case strings.HasSuffix(block.Type, privateKeyBlock):
			privateKeys = append(privateKeys, block)
		case block.Type == certificateBlock:
			certificate, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, fmt.Errorf("certificate %d is damaged: %w", len(key.trusted)+1, err)
			}
			key.trusted = append(key.trusted, certificate)
			key.roots.AddCert(certificate)
		}
	}
	if len(key.trusted) == 0 || len(privateKeys) == 0 {
		return nil, errors.New("a fleet's key is a certificate and its private key, in PEM: lsp-ping fleet key makes one")
	}
	for i, private := range privateKeys {
		if !key.addIdentities(private) {
			return nil, fmt.Errorf("private key %d is damaged, is encrypted, or fits no certificate of the file", i+1)
		}
	}
	return key, nil
}

// decodeBlocks forgives what pasting and concatenating do to PEM, but no block that is cut short.
func decodeBlocks(text string) ([]*pem.Block, error) {
	var rest []byte
	for line := range strings.Lines(strings.ReplaceAll(text, beginBlock, "\n"+beginBlock)) {
		rest = fmt.Appendln(rest, strings.TrimSpace(line))
	}
	var blocks []*pem.Block
	for {
		block, after := pem.Decode(rest)
		if block == nil {
			break
		}
		blocks = append(blocks, block)
		rest = after
	}
	switch begun := strings.Count(text, beginBlock); {
	case begun > maxBlocks:
		return nil, fmt.Errorf("%d certificates and keys; the limit is %d", begun, maxBlocks)
	case begun > len(blocks):
		return nil, errors.New("a PEM block is damaged or cut short: copy the file again")
	}
	return blocks, nil
}

// addIdentities reports whether a private key fits a certificate. A renewed one may have the key of the old.
func (k *Key) addIdentities(private *pem.Block) bool {
	before := len(k.identities)
	for _, certificate := range k.trusted {
		chain := k.chainOf(certificate)
		var encoded []byte
		for _, link := range chain {
			encoded = append(encoded, pem.EncodeToMemory(&pem.Block{Type: certificateBlock, Bytes: link.Raw})...)
		}
		if pair, err := tls.X509KeyPair(encoded, pem.EncodeToMemory(private)); err == nil {
			k.identities = append(k.identities, identity{pair, chain})
		}
	}
	return len(k.identities) > before
}

func (k *Key) chainOf(leaf *x509.Certificate) []*x509.Certificate {
	chain := []*x509.Certificate{leaf}
	for {
		issuer := slices.IndexFunc(k.trusted, func(c *x509.Certificate) bool {
			return !slices.ContainsFunc(chain, c.Equal) && chain[len(chain)-1].CheckSignatureFrom(c) == nil
		})
		if issuer < 0 {
			return chain
		}
		chain = append(chain, k.trusted[issuer])
	}
}

// Summaries describes each identity.
func (k *Key) Summaries() []Summary {
	summaries := make([]Summary, len(k.identities))
	for i, own := range k.identities {
		summaries[i] = Summary{ID: idOf(own.chain[len(own.chain)-1]), Expires: own.expires()}
	}
	return summaries
}

// Expires returns when the last identity does.
func (k *Key) Expires() time.Time {
	return slices.MaxFunc(k.Summaries(), func(a, b Summary) int { return a.Expires.Compare(b.Expires) }).Expires
}

// IsGenerated reports whether the key comes from [Generate], and not from an operator's CA.
func (k *Key) IsGenerated() bool { return slices.Contains(k.trusted[0].DNSNames, hostName) }

func (i identity) expires() time.Time {
	return slices.MinFunc(i.chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}

func idOf(certificate *x509.Certificate) string {
	sum := sha256.Sum256(certificate.Raw)
	return hex.EncodeToString(sum[:4])
}
