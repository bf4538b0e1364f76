package config

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"io"
	"strings"
	"unique"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

const redacted = "[secret]"

// Secret is a password or token. It never prints, and it is comparable, so a
// reload can tell whether it changed.
type Secret struct {
	// A handle is a pointer, so fmt shows no text even when it reaches a
	// Secret by reflection through an unexported field.
	text unique.Handle[string]
}

// ReadSecret reads a file of one line. White space around it does not count.
func ReadSecret(path string) (Secret, error) {
	text, err := input.Read(path)
	if err != nil {
		return Secret{}, err
	}
	text = strings.TrimSpace(text)
	switch {
	case text == "":
		return Secret{}, input.Errorf(path, 0, "the file is empty")
	case strings.Contains(text, "\n"):
		return Secret{}, input.Errorf(path, 0, "more than one line: the file must hold the secret alone")
	}
	if err := input.CheckValue(text); err != nil {
		return Secret{}, &input.Error{File: path, Cause: err}
	}
	return Secret{text: unique.Make(text)}, nil
}

// IsZero reports whether there is no secret.
func (s Secret) IsZero() bool { return s == Secret{} }

// Reveal returns the text, for the one place that puts it on the wire.
func (s Secret) Reveal() string {
	if s.IsZero() {
		return ""
	}
	return s.text.Value()
}

// Matches compares in constant time. The zero Secret matches nothing.
func (s Secret) Matches(offered string) bool {
	want, got := sha256.Sum256([]byte(s.Reveal())), sha256.Sum256([]byte(offered))
	return subtle.ConstantTimeCompare(want[:], got[:]) == 1 && !s.IsZero()
}

// Format prints a placeholder for every verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// MarshalText returns a placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }
