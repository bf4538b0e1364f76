package fec

import "errors"

var (
	// ErrMalformed is matched by every error about bytes that break their format.
	ErrMalformed = errors.New("malformed")
	// ErrNoSuchField reports a wildcard bit beyond the fields of its FEC.
	ErrNoSuchField = errors.New("a wildcard bit names no field of the FEC")
)

// A malformed error is a constant, so rejecting a packet allocates nothing.
type malformed string

func (e malformed) Error() string      { return "malformed FEC: " + string(e) }
func (malformed) Is(target error) bool { return target == ErrMalformed }

const (
	errLength    malformed = "its length does not fit its type"
	errPrefixLen malformed = "the prefix length exceeds the address"
	errMACLen    malformed = "the MAC length is not 48"
	errIPLen     malformed = "the IP length disagrees with the address that follows"
	errAdjacency malformed = "unknown adjacency type"
	errEVILabel  malformed = "the EVI label exceeds 20 bits"
)

// An invalid error is a value that has no wire form.
type invalid string

func (e invalid) Error() string { return "cannot encode the FEC: " + string(e) }

const (
	errFamily     invalid = "an address is not of the FEC's family"
	errNoAddress  invalid = "its address is neither given nor wild"
	errNoPrefix   invalid = "its prefix is neither given nor wild"
	errLabel      invalid = "the label exceeds 20 bits"
	errEVI        invalid = "the EVI identifier exceeds 48 bits"
	errIdentifier invalid = "an attachment identifier exceeds 255 octets"
	errAdjType    invalid = "unknown adjacency type"
)
