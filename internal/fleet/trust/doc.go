// Package trust is the key that makes agents a fleet, and the mutual TLS 1.3 that rests on it.
//
// A key file is PEM. Every certificate in it is trusted, and every one that comes with its private key is an
// identity. So one format holds a self-signed key, two of them during a rotation, or a certificate with its CA.
package trust
