package packet

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Lengths of headers.
const (
	EthernetLen = 14
	TagLen      = 4
	LabelLen    = 4
	IPv4Len     = 20
	IPv6Len     = 40
	UDPLen      = 8
	ICMPLen     = 8
	VXLANLen    = 8
)

const (
	// MaxSize is the longest IP packet that is made.
	MaxSize = 9600
	// TTL is what Linux and most other hosts start with.
	TTL = 64
	// transportLen is a TCP header with its MSS and timestamp options. The
	// timestamps are the token, so a SYN needs no data; UDP and ICMP are padded
	// to have the token in the same place.
	transportLen = 36
	tokenLen     = 8
)

// A Token tells a made packet from every packet of a tenant.
type Token uint64

// NewToken returns a random token.
func NewToken() Token {
	for {
		var random [tokenLen]byte
		rand.Read(random[:])
		if token := Token(binary.BigEndian.Uint64(random[:])); token.looksRandom() {
			return token
		}
	}
}

func (t Token) bytes() []byte { return binary.BigEndian.AppendUint64(nil, uint64(t)) }

// looksRandom rules out padding and text. What has the token is dropped, so a
// token that tenants' packets are likely to hold would harm them.
func (t Token) looksRandom() bool {
	octets := t.bytes()
	slices.Sort(octets)
	return octets[0] != 0 && octets[tokenLen-1] > 0x7f && len(slices.Compact(octets)) == tokenLen
}

// A Packet opens a conversation or answers: an echo request or reply, a SYN or
// SYN-ACK, or a datagram.
type Packet struct {
	Flow   Flow `json:"flow"`
	Answer bool `json:"answer,omitempty"`
	// Live stands for the tenant's own packets of the flow. None is made, and the
	// token only names the trace.
	Live bool `json:"live,omitempty"`
	// Size is the length of the IP packet, which may not be fragmented.
	Size  int   `json:"size"`
	Token Token `json:"token"`
	// Sequence is the number of the SYN, also in the packet that answers it.
	Sequence uint32 `json:"sequence"`
}

// MinSize is the length of the shortest packet of a flow.
func MinSize(f Flow) int { return f.HeaderLen() + transportLen }

// Acknowledgment is the number that acknowledges the SYN and its data. A reset
// has no token, but has this as one of its two numbers (RFC 9293 section 3.5.2).
func (p Packet) Acknowledgment() uint32 { return p.Sequence + 1 + uint32(p.Size-MinSize(p.Flow)) }

// AnswerSequence is the number of the SYN-ACK.
func (p Packet) AnswerSequence() uint32 { return ^p.Sequence }

// CheckSize refuses a size that no packet of the flow can have.
func CheckSize(f Flow, size int) error {
	if size < MinSize(f) || size > MaxSize {
		return fmt.Errorf("the size %d is not from %d to %d", size, MinSize(f), MaxSize)
	}
	return nil
}

// Check refuses a packet that cannot be made, or not safely.
func (p Packet) Check() error {
	if err := p.Flow.Check(); err != nil {
		return err
	}
	if !p.Token.looksRandom() {
		return errors.New("the token is not random")
	}
	return CheckSize(p.Flow, p.Size)
}
