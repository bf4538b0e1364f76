package probe

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
)

const (
	fullTTL = 255
	// tlvOverhead is a TLV's header; minPad is a Pad TLV with its action octet.
	tlvOverhead = 4
	minPad      = tlvOverhead + 1
)

// request is one echo request, and what became of it. Zero fields take the plan's values.
type request struct {
	sequence uint32
	flow     int
	// size is that of the IP packet, or 0 for no padding.
	size int
	// hop is the first hop of a labelled request, and the uplink of any other.
	hop         *firstHop
	destination netip.Addr
	// ttl is for the outer IP header, or for the label at position.
	ttl      uint8
	position int
	mapping  *echo.Downstream
	fecs     []fec.FEC
	// direct sends it straight to the PE's port, whatever the plan's way.
	direct bool
	// wantsCopy asks for a second reply, through the PE's tunnel.
	wantsCopy bool

	attempts int
	// plain, sentSize, sent and deadline are those of the last attempt.
	plain          bool
	sentSize       int
	sent, deadline time.Time
	// sending is how long the system call took that began at sent.
	sending time.Duration
	outcome
}

// outcome is what became of a request.
type outcome struct {
	fate         fate
	reply        *answer
	answeredLate bool
	icmp         *answer
	// sendError is why it could not leave this host.
	sendError error
}

type fate uint8

const (
	unsent fate = iota
	underWay
	// putOff is to be sent again at its deadline.
	putOff
	answered
	lost
	// overLimit is the responder's doing, not the network's.
	overLimit
	// unasked wanted no reply.
	unasked
)

// destinationOf returns the loopback address that sets a flow apart.
func (s *sender) destinationOf(flow int) netip.Addr {
	first := s.Destination
	switch {
	case first.IsValid() && (flow == 0 || first != netip.IPv6Loopback()):
	case s.plan.from.Source.Is4():
		first = netip.MustParseAddr("127.0.0.1")
	case flow == 0 && !s.Multipath:
		return netip.IPv6Loopback()
	default:
		first = netip.MustParseAddr("::ffff:127.0.0.1")
	}
	octets := first.AsSlice()
	low := octets[len(octets)-2:]
	binary.BigEndian.PutUint16(low, binary.BigEndian.Uint16(low)+uint16(flow))
	destination, _ := netip.AddrFromSlice(octets)
	return destination
}

// sizeError tells that a request does not fit the size asked for.
type sizeError struct{ size, least int }

func (e *sizeError) Error() string {
	return fmt.Sprintf("size %d is too small: this request needs at least %d octets", e.size, e.least)
}

// encode builds a request's datagram, as it travels inside a tunnel or under labels.
func (s *sender) encode(req *request) (*echo.Datagram, error) {
	d := &echo.Datagram{
		Src: s.clients[req.flow].Local(),
		Dst: netip.AddrPortFrom(cmp.Or(req.destination, s.destinationOf(req.flow)), s.plan.echoPort),
		TTL: 1, TOS: s.TrafficClass << 5, RouterAlert: s.RouterAlert && s.plan.via != UDP, DontFragment: true,
	}
	m := s.message(req)
	if req.size == 0 {
		s.offerRoom(m, echo.DefaultDiagnosisRoom)
		if s.CopyPad || s.Pad != 0 {
			s.pad(m, 2*tlvOverhead)
		}
	} else if err := s.growTo(m, req.size, d.HeaderLen()); err != nil {
		return nil, err
	}
	m.Sent = echo.NewTimestamp(time.Now())
	payload, err := s.settings.CodePoints.Append(nil, m)
	d.Payload = payload
	return d, err
}

func (s *sender) message(req *request) *echo.Message {
	m := &echo.Message{
		Header: echo.Header{
			Flags: echo.FlagValidate, Type: echo.Request, ReplyMode: s.ReplyMode.code(),
			Handle: s.handle, Sequence: req.sequence,
		},
		FECs: s.plan.fecs,
	}
	if req.fecs != nil {
		m.FECs = req.fecs
	}
	if s.ReplyDSCP != nil {
		m.ReplyTOS = *s.ReplyDSCP << 2
		m.HasReplyTOS = true
	}
	if req.mapping != nil {
		m.Downstreams = []echo.Downstream{*req.mapping}
		if req.mapping.IsAllRouters() {
			m.Flags &^= echo.FlagValidate // RFC 8029 section 4.8
		}
	}
	if s.evidence.plain {
		m.FECs = s.plan.plainFECs(m.FECs)
		return m
	}
	m.Scope = s.plan.scope
	m.Egress = s.plan.egress
	m.ReturnPath = echo.ReturnPath{Present: true, Address: s.plan.replyTo}
	if req.wantsCopy && s.copies != nil {
		m.ReturnPath.Copy = echo.CopyWanted
		m.ReturnPath.VNI = s.plan.tunnel.VNI
	}
	return m
}

// growTo spends the spare octets on room for the diagnosis first, and then on padding.
func (s *sender) growTo(m *echo.Message, size, headers int) error {
	bare, err := s.settings.CodePoints.Append(nil, m)
	if err != nil {
		return err
	}
	spare := size - headers - len(bare)
	if spare != 0 && spare < minPad {
		if !m.ReturnPath.Present {
			return &sizeError{size, size - spare + minPad}
		}
		m.ReturnPath = echo.ReturnPath{} // the question matters more
		return s.growTo(m, size, headers)
	}
	spare -= s.offerRoom(m, min(echo.DefaultDiagnosisRoom, (spare-tlvOverhead-minPad)&^3))
	if spare > 0 {
		s.pad(m, spare)
	}
	return nil
}

// offerRoom asks for a diagnosis, and returns the octets that this takes.
func (s *sender) offerRoom(m *echo.Message, room int) int {
	if s.evidence.plain || room < echo.MinDiagnosisRoom {
		return 0
	}
	m.DiagnosisRoom = room
	return tlvOverhead + room
}

func (s *sender) pad(m *echo.Message, octets int) {
	fill := bytes.Repeat([]byte{s.Pad}, octets)
	m.Pad = echo.Pad{Size: octets - tlvOverhead, Action: echo.PadDrop, Fill: fill, Unaligned: true}
	if s.CopyPad {
		m.Pad.Action = echo.PadCopy
	}
}
