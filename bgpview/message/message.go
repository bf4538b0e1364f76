package message

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// Sizes of a message, header included.
const (
	HeaderSize      = 19
	MaxSize         = 4096
	MaxExtendedSize = 65535 // RFC 8654
)

const (
	marker = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"

	typeOpen         = 1
	typeUpdate       = 2
	typeNotification = 3
	typeKeepalive    = 4
	typeRouteRefresh = 5
)

// ErrTooLarge means that a message does not fit the session's size limit.
var ErrTooLarge = errors.New("BGP message too large")

// Message is an [*Open], [*Update], [*Notification], [*Keepalive] or [*RouteRefresh].
type Message interface {
	messageType() uint8
	appendBody(b []byte, opts Options) ([]byte, error)
}

// Options are the results of the OPEN exchange that change the wire format.
// The zero value is an iBGP session with 4-octet AS numbers.
type Options struct {
	TwoOctetAS       bool     // the peer lacks RFC 6793
	ExtendedMessages bool     // RFC 8654
	External         bool     // eBGP: attributes for iBGP only are discarded on receipt
	AddPath          []Family // families whose received NLRI carry path IDs (RFC 7911)
}

// MaxSize returns the size of the largest UPDATE.
func (o Options) MaxSize() int {
	if o.ExtendedMessages {
		return MaxExtendedSize
	}
	return MaxSize
}

func (o Options) maxSizeOf(messageType uint8) int {
	if messageType == typeOpen {
		return MaxSize
	}
	return o.MaxSize()
}

// Append appends m, with its header, to b. On error it returns b unchanged.
func Append(b []byte, m Message, opts Options) ([]byte, error) {
	out, err := m.appendBody(append(append(b, marker...), 0, 0, m.messageType()), opts)
	if err != nil {
		return b, err
	}
	size := len(out) - len(b)
	if limit := opts.maxSizeOf(m.messageType()); size > limit {
		return b, fmt.Errorf("%w: %d octets, the limit is %d", ErrTooLarge, size, limit)
	}
	be.PutUint16(out[len(b)+len(marker):], uint16(size))
	return out, nil
}

// Parse decodes one whole message. The result points into b. An error is a
// [*Notification].
func Parse(b []byte, opts Options) (Message, error) {
	if len(b) < HeaderSize {
		return nil, fault(CodeHeader, subBadLength, "%d octets are less than a header", len(b))
	}
	size, err := checkHeader(b, opts)
	if err != nil {
		return nil, err
	}
	if size != len(b) {
		return nil, fault(CodeHeader, subBadLength, "the header says %d octets, there are %d", size, len(b))
	}
	body := b[HeaderSize:]
	switch b[HeaderSize-1] {
	case typeOpen:
		return parseOpen(body)
	case typeUpdate:
		return parseUpdate(body, opts)
	case typeNotification:
		return &Notification{Code: body[0], Subcode: body[1], Data: nilIfEmpty(body[2:])}, nil
	case typeRouteRefresh:
		return parseRouteRefresh(b)
	default:
		return &Keepalive{}, nil
	}
}

var minSizes = [...]int{typeOpen: 29, typeUpdate: 23, typeNotification: 21, typeKeepalive: 19, typeRouteRefresh: 23}

// checkHeader applies RFC 4271 section 6.1 and returns the message's size.
func checkHeader(b []byte, opts Options) (int, error) {
	if string(b[:len(marker)]) != marker {
		return 0, fault(CodeHeader, subNotSynchronized, "the data is not BGP")
	}
	size, messageType := int(be.Uint16(b[16:])), b[18]
	if messageType < typeOpen || messageType > typeRouteRefresh {
		return 0, fault(CodeHeader, subBadType, "type %d", messageType).with(b[18:19])
	}
	if size < minSizes[messageType] || size > opts.maxSizeOf(messageType) || messageType == typeKeepalive && size != HeaderSize {
		return 0, fault(CodeHeader, subBadLength, "%d octets for type %d", size, messageType).with(b[16:18])
	}
	return size, nil
}

// Reader splits a stream into messages.
type Reader struct{ stream *bufio.Reader }

// NewReader returns a Reader that buffers r.
func NewReader(r io.Reader) *Reader { return &Reader{bufio.NewReaderSize(r, MaxExtendedSize)} }

// Read returns the next message, whose byte slices are valid until the next
// call. An error is a [*Notification] or comes from the stream.
func (r *Reader) Read(opts Options) (Message, error) {
	header, err := r.peek(HeaderSize)
	if err != nil {
		return nil, err
	}
	size, err := checkHeader(header, opts)
	if err != nil {
		return nil, err
	}
	whole, err := r.peek(size)
	if err != nil {
		return nil, err
	}
	if _, err := r.stream.Discard(size); err != nil {
		return nil, err
	}
	return Parse(whole, opts)
}

func (r *Reader) peek(size int) ([]byte, error) {
	b, err := r.stream.Peek(size)
	if len(b) > 0 && errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	return b, err
}

// Keepalive is a KEEPALIVE message (RFC 4271 section 4.4).
type Keepalive struct{}

func (*Keepalive) messageType() uint8 { return typeKeepalive }

func (*Keepalive) appendBody(b []byte, _ Options) ([]byte, error) { return b, nil }

// RouteRefresh asks the peer to send a family again (RFC 2918).
type RouteRefresh struct {
	Family  Family
	Subtype uint8 // 0 for a request; RFC 7313 defines others
}

func (*RouteRefresh) messageType() uint8 { return typeRouteRefresh }

func (r *RouteRefresh) appendBody(b []byte, _ Options) ([]byte, error) {
	return append(be.AppendUint16(b, r.Family.AFI()), r.Subtype, r.Family.SAFI()), nil
}

func parseRouteRefresh(whole []byte) (Message, error) {
	body := whole[HeaderSize:]
	// A request may be followed by route filters (RFC 5291); the markers of RFC 7313 may not.
	if subtype := body[2]; (subtype == 1 || subtype == 2) && len(body) != 4 {
		return nil, fault(CodeRouteRefresh, 1, "%d octets", len(body)).with(whole)
	}
	return &RouteRefresh{Family: NewFamily(be.Uint16(body), body[3]), Subtype: body[2]}, nil
}

func nilIfEmpty(b []byte) []byte {
	if len(b) == 0 {
		return nil
	}
	return b[:len(b):len(b)]
}
