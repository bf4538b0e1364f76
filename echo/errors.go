package echo

import (
	"errors"

	"github.com/lsp-ping/lsp-ping/fec"
)

var (
	// ErrShort reports a message that ends inside its header. There is no
	// handle to answer to, so it does not match [ErrMalformed].
	ErrShort = errors.New("too short for an echo header")
	// ErrMalformed is matched by every error about bytes that break their
	// format. A request that gives it is answered with [CodeMalformed].
	ErrMalformed = fec.ErrMalformed
	// ErrNotUDP reports a sound frame that carries something other than UDP over IP.
	ErrNotUDP = errors.New("not UDP over IPv4 or IPv6")
	// ErrFragment reports an IP fragment. Fragments are not reassembled.
	ErrFragment = errors.New("an IP fragment")
	// ErrChecksum reports a wrong IPv4 header checksum or UDP checksum.
	ErrChecksum = errors.New("wrong checksum")
)

// A malformed error is a constant, so rejecting a packet allocates nothing.
type malformed string

func (e malformed) Error() string      { return "malformed: " + string(e) }
func (malformed) Is(target error) bool { return target == ErrMalformed }

// An invalid error is a value that has no wire form.
type invalid string

func (e invalid) Error() string { return "cannot encode: " + string(e) }
