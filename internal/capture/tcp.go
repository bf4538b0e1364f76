package capture

import (
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/lsp-ping/lsp-ping/echo"
)

// A gap counts as lost once this much waits behind it.
const (
	maxEarlySegments = 256      // in one stream
	maxEarlyOctets   = 16 << 20 // in all
)

// A flow is one direction of a TCP connection.
type flow struct{ src, dst netip.AddrPort }

// A segment is a TCP segment, and where it stands in the capture.
type segment struct {
	flow
	packet   int
	time     time.Time
	syn      bool
	sequence uint32
	data     []byte
	missing  int // octets after data that the capture cut off
}

// parseSegment finds TCP in a frame, also under labels.
func parseSegment(etherType uint16, b []byte) (s segment, found bool) {
	first := gopacket.Decoder(layers.EthernetType(etherType))
	switch etherType {
	case typeEthernet:
		first = layers.LayerTypeEthernet
	case echo.EtherTypeIPv4:
		first = layers.LinkTypeRaw // either IP version
	}
	packet := gopacket.NewPacket(b, first, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	tcp, isTCP := packet.TransportLayer().(*layers.TCP)
	if !isTCP || len(tcp.Contents) == 0 || packet.NetworkLayer() == nil {
		return s, false
	}
	src, dst := packet.NetworkLayer().NetworkFlow().Endpoints()
	srcAddr, _ := netip.AddrFromSlice(src.Raw())
	dstAddr, _ := netip.AddrFromSlice(dst.Raw())
	s.src = netip.AddrPortFrom(srcAddr, uint16(tcp.SrcPort))
	s.dst = netip.AddrPortFrom(dstAddr, uint16(tcp.DstPort))
	s.syn = tcp.SYN
	s.sequence = tcp.Seq
	s.data = tcp.Payload
	return s, true
}

// A sequencer puts a flow's segments in order. It begins wherever the capture does.
type sequencer struct {
	next uint32
	// early holds the segments behind a gap, in order.
	early []segment
	// earlyOctets is shared by all flows.
	earlyOctets *int
}

func (q *sequencer) ahead(s *segment) int { return int(int32(s.sequence - q.next)) }

// add takes a segment, whose data it copies.
func (q *sequencer) add(s segment) {
	s.data = slices.Clone(s.data)
	i, _ := slices.BinarySearchFunc(q.early, s, func(a, b segment) int { return q.ahead(&a) - q.ahead(&b) })
	q.early = slices.Insert(q.early, i, s)
	*q.earlyOctets += len(s.data)
}

// take returns the next segment without what is repeated in it, and how many
// octets before it are lost. Unless it is to give up, it waits for a gap to fill.
func (q *sequencer) take(giveUp bool) (s segment, lost int, ok bool) {
	for len(q.early) > 0 {
		s = q.early[0]
		ahead := q.ahead(&s)
		if ahead > 0 && !giveUp && len(q.early) <= maxEarlySegments && *q.earlyOctets <= maxEarlyOctets {
			break
		}
		q.early = slices.Delete(q.early, 0, 1)
		*q.earlyOctets -= len(s.data)
		length := len(s.data) + s.missing
		if ahead+length <= 0 {
			continue
		}
		q.next = s.sequence + uint32(length)
		s.data = s.data[min(max(-ahead, 0), len(s.data)):]
		return s, max(ahead, 0), true
	}
	return segment{}, 0, false
}
