package capture

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

const (
	bgpPort    = 179
	typeOpen   = 1
	typeUpdate = 2
	lastType   = 5
	// maxStreams bounds the flows that are followed. A further one ends the least recent.
	maxStreams = 1024
)

var bgpMarker = bytes.Repeat([]byte{0xff}, 16)

// A bgpStream is one direction of a BGP session.
type bgpStream struct {
	sequencer
	last segment // the latest that was taken
	// pending is the start of a message.
	pending []byte
	open    *message.Open // nil if the capture lacks it
}

// bgpStreams finds the BGP messages of one input.
type bgpStreams struct {
	decoder     *Decoder
	byFlow      map[flow]*bgpStream
	earlyOctets int
}

// add takes any TCP segment. A flow is BGP if it has BGP's port, or a segment that begins with its marker.
func (all *bgpStreams) add(s segment) error {
	if s.syn {
		return all.end(s.flow)
	}
	if len(s.data) == 0 {
		return nil
	}
	stream := all.byFlow[s.flow]
	if stream == nil {
		if s.src.Port() != bgpPort && s.dst.Port() != bgpPort && !bytes.HasPrefix(s.data, bgpMarker) {
			return nil
		}
		if len(all.byFlow) == maxStreams {
			if err := all.end(all.byAge()[0].last.flow); err != nil {
				return err
			}
		}
		stream = &bgpStream{sequencer: sequencer{next: s.sequence, earlyOctets: &all.earlyOctets}}
		all.byFlow[s.flow] = stream
	}
	stream.add(s)
	return all.drain(stream, false)
}

func (all *bgpStreams) byAge() []*bgpStream {
	return slices.SortedFunc(maps.Values(all.byFlow), func(a, b *bgpStream) int {
		return cmp.Compare(a.last.packet, b.last.packet)
	})
}

func (all *bgpStreams) end(f flow) error {
	stream := all.byFlow[f]
	if stream == nil {
		return nil
	}
	defer delete(all.byFlow, f)
	if err := all.drain(stream, true); err != nil {
		return err
	}
	return all.abandon(stream, "truncated: the capture ends")
}

func (all *bgpStreams) endAll() error {
	for _, stream := range all.byAge() {
		if err := all.end(stream.last.flow); err != nil {
			return err
		}
	}
	return nil
}

func (all *bgpStreams) drain(stream *bgpStream, giveUp bool) error {
	for {
		s, lost, ok := stream.take(giveUp)
		if !ok {
			return nil
		}
		stream.last = s
		if lost > 0 {
			stream.pending = nil
			r := s.record()
			r.cutShort("truncated: the capture lacks " + plural(lost, "octet") + " of the session before this packet")
			if err := all.decoder.Emit(r); err != nil {
				return err
			}
		}
		stream.pending = append(stream.pending, s.data...)
		if err := all.readMessages(stream); err != nil {
			return err
		}
		if s.missing > 0 {
			if err := all.abandon(stream, "truncated: the capture cuts the packet"); err != nil {
				return err
			}
		}
	}
}

func (s *segment) record() Record {
	return Record{Packet: s.packet, Time: s.time, Path: Path{Src: s.src, Dst: s.dst}, BGP: &Update{}}
}

// abandon drops the message that has begun, and says so if it is an UPDATE.
func (all *bgpStreams) abandon(stream *bgpStream, why string) error {
	begun := stream.pending
	stream.pending = nil
	if len(begun) < message.HeaderSize || begun[message.HeaderSize-1] != typeUpdate {
		return nil
	}
	r := stream.last.record()
	r.BGP.Length = messageSize(begun)
	r.cutShort(fmt.Sprintf("%s after %s of this UPDATE", why, plural(len(begun), "octet")))
	all.decoder.Summary.Updates++
	return all.decoder.Emit(r)
}

func messageSize(header []byte) int { return int(binary.BigEndian.Uint16(header[len(bgpMarker):])) }

// readMessages reads the whole messages, and skips what comes before a header, as after a gap.
func (all *bgpStreams) readMessages(stream *bgpStream) error {
	for len(stream.pending) >= message.HeaderSize {
		b := stream.pending
		size, messageType := messageSize(b), b[message.HeaderSize-1]
		switch {
		case !bytes.HasPrefix(b, bgpMarker) || size < message.HeaderSize || messageType == 0 || messageType > lastType,
			// A last octet of 0xff, as in a MAC, lengthens the next marker.
			b[len(bgpMarker)] == 0xff:
			stream.pending = b[1:]
		case size > len(b):
			return nil
		default:
			stream.pending = b[size:]
			if err := all.readMessage(stream, b[:size]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (all *bgpStreams) readMessage(stream *bgpStream, wire []byte) error {
	switch wire[message.HeaderSize-1] {
	case typeOpen:
		parsed, _ := message.Parse(slices.Clone(wire), message.Options{})
		stream.open, _ = parsed.(*message.Open)
	case typeUpdate:
		var receiver *message.Open
		if reverse := all.byFlow[flow{src: stream.last.dst, dst: stream.last.src}]; reverse != nil {
			receiver = reverse.open
		}
		r := stream.last.record()
		r.describeUpdate(all.decoder.BGP, wire, stream.open, receiver)
		all.decoder.Summary.Updates++
		return all.decoder.deliver(r)
	}
	return nil
}
