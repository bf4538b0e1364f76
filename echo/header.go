package echo

import (
	"encoding/binary"
	"strconv"
)

const (
	// Port is the UDP port of MPLS echo.
	Port = 3503
	// HeaderLen is the size of a [Header] on the wire.
	HeaderLen = 32

	version = 1

	errVersion malformed = "the version is not 1"
)

// Header is the fixed part of a message (RFC 8029 §3). The version is always 1.
type Header struct {
	Flags      Flags
	Type       MessageType
	ReplyMode  ReplyMode
	ReturnCode ReturnCode
	// ReturnSubcode is a depth in the FEC or label stack, counted from 1 at
	// the bottom; 0 if none is given.
	ReturnSubcode  uint8
	Handle         uint32
	Sequence       uint32
	Sent, Received Timestamp
}

// Flags are the global flags of a message.
type Flags uint16

// The global flags.
const (
	FlagValidate    Flags = 1 << iota // V: validate the FEC stack
	FlagTTLExpired                    // T: answer only if the top label's TTL expired
	FlagReversePath                   // R: return the reverse path's FECs
)

// A MessageType tells a request from a reply.
type MessageType uint8

// The message types.
const (
	Request MessageType = 1
	Reply   MessageType = 2
)

// String returns "request", "reply" or "type-N".
func (t MessageType) String() string {
	return nameOf([]string{Request: "request", Reply: "reply"}, "type-", t)
}

// A ReplyMode says how the sender wants to be answered.
type ReplyMode uint8

// The reply modes.
const (
	ReplyNone ReplyMode = iota + 1
	ReplyUDP
	ReplyUDPRouterAlert // deprecated by RFC 9570
	ReplyControlChannel
	ReplySpecifiedPath
)

// String returns a short name such as "udp", or "mode-N".
func (m ReplyMode) String() string {
	return nameOf([]string{"", "none", "udp", "router-alert", "control-channel", "specified-path"}, "mode-", m)
}

// nameOf returns names[n], or the number behind prefix where there is no name.
func nameOf[N ~uint8](names []string, prefix string, n N) string {
	if int(n) < len(names) && names[n] != "" {
		return names[n]
	}
	return prefix + strconv.Itoa(int(n))
}

// DecodeHeader reads the header alone, for a caller that must decide whether a
// message is worth decoding. Unless the error is [ErrShort], the header is filled in.
func DecodeHeader(b []byte) (Header, error) {
	if len(b) < HeaderLen {
		return Header{}, ErrShort
	}
	h := Header{
		Flags:         Flags(binary.BigEndian.Uint16(b[2:])),
		Type:          MessageType(b[4]),
		ReplyMode:     ReplyMode(b[5]),
		ReturnCode:    ReturnCode(b[6]),
		ReturnSubcode: b[7],
		Handle:        binary.BigEndian.Uint32(b[8:]),
		Sequence:      binary.BigEndian.Uint32(b[12:]),
		Sent:          Timestamp(binary.BigEndian.Uint64(b[16:])),
		Received:      Timestamp(binary.BigEndian.Uint64(b[24:])),
	}
	if binary.BigEndian.Uint16(b) != version {
		return h, errVersion
	}
	return h, nil
}

// ReplyHeader returns the header that answers the request h, which arrived at received.
func (h Header) ReplyHeader(code ReturnCode, subcode uint8, received Timestamp) Header {
	h.Type = Reply
	h.Flags &= FlagValidate
	h.ReturnCode, h.ReturnSubcode, h.Received = code, subcode, received
	return h
}

func appendHeader(b []byte, h *Header) []byte {
	b = binary.BigEndian.AppendUint16(b, version)
	b = binary.BigEndian.AppendUint16(b, uint16(h.Flags))
	b = append(b, byte(h.Type), byte(h.ReplyMode), byte(h.ReturnCode), h.ReturnSubcode)
	b = binary.BigEndian.AppendUint32(b, h.Handle)
	b = binary.BigEndian.AppendUint32(b, h.Sequence)
	b = binary.BigEndian.AppendUint64(b, uint64(h.Sent))
	return binary.BigEndian.AppendUint64(b, uint64(h.Received))
}
