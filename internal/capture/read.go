package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/gopacket/gopacket/layers"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

const gzipMagic = "\x1f\x8b"

// A Decoder hands each echo message and BGP UPDATE that it finds to Emit, in order.
type Decoder struct {
	CodePoints echo.CodePoints
	BGP        BGPCodePoints
	// Emit ends the reading if it returns an error.
	Emit func(Record) error
	// Summary counts what has been read so far.
	Summary Summary
}

// Summary counts packets.
type Summary struct {
	Packets  int `json:"packets"`
	Messages int `json:"messages"`
	Updates  int `json:"bgp_updates,omitempty"`
	// Damaged counts the messages and UPDATEs whose Problems are not the capture's doing.
	Damaged int `json:"damaged"`
	// Truncated counts the packets that the capture's snapshot length has cut.
	Truncated int `json:"truncated,omitempty"`
	// Unreadable counts the packets of a link type that is not supported.
	Unreadable int `json:"unreadable"`
}

// String returns a line such as "10 echo messages in 13 packets".
func (s Summary) String() string {
	text := plural(s.Messages, "echo message")
	if s.Updates > 0 {
		text += " and " + plural(s.Updates, "BGP UPDATE")
	}
	text += " in " + plural(s.Packets, "packet")
	if s.Truncated > 0 {
		text += fmt.Sprintf(", %d truncated by the capture", s.Truncated)
	}
	if s.Damaged > 0 {
		text += fmt.Sprintf(", %d damaged", s.Damaged)
	}
	if s.Unreadable > 0 {
		text += ", " + plural(s.Unreadable, "packet") + " of an unsupported link type"
	}
	return text
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Arguments reads what a command line names: files, "-" for stdin, or hex in
// one or several words. With no argument it reads stdin.
func (d *Decoder) Arguments(args []string, stdin io.Reader) error {
	if len(args) == 0 {
		args = []string{"-"}
	}
	if _, err := os.Stat(args[0]); err != nil && resemblesHex(strings.Join(args, " ")) {
		return d.readHex("the hex string", strings.Join(args, " "))
	}
	for _, arg := range args {
		if err := d.readPath(arg, stdin); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) readPath(path string, stdin io.Reader) error {
	if path == "-" {
		return d.Read("standard input", stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return d.Read(path, file)
}

// Read reads a pcap or pcapng file or a text of hex, each possibly compressed
// with gzip. Errors call it by name.
func (d *Decoder) Read(name string, r io.Reader) error {
	in, magic, err := sniff(r)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case magic == "":
		return fmt.Errorf("%s is empty", name)
	case magic == pcapngMagic:
		return d.readFile(name, in, openPcapng)
	case slices.Contains(pcapMagics, magic):
		return d.readFile(name, in, openPcap)
	}
	text, err := input.ReadFrom(name, in)
	if err != nil {
		return fmt.Errorf("neither pcap, pcapng nor hex: %w", err)
	}
	return d.readHex(name, text)
}

// sniff undoes gzip and returns the first four octets without consuming them.
func sniff(r io.Reader) (_ io.Reader, magic string, _ error) {
	in := bufio.NewReader(r)
	head, err := in.Peek(len(pcapngMagic))
	if strings.HasPrefix(string(head), gzipMagic) {
		var plain *gzip.Reader
		if plain, err = gzip.NewReader(in); err != nil {
			return nil, "", err
		}
		in = bufio.NewReader(plain)
		head, err = in.Peek(len(pcapngMagic))
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return in, string(head), err
}

func (d *Decoder) readFile(name string, r io.Reader, open func(io.Reader) (packetSource, error)) error {
	next, err := open(r)
	if err != nil {
		return damaged(name, 0, err)
	}
	streams := d.newStreams()
	var unsupported layers.LinkType
	for number, unreadable := 1, 0; ; number++ {
		packet, err := next()
		switch {
		case errors.Is(err, io.EOF) && unreadable > 0 && unreadable == number-1:
			return fmt.Errorf(
				`%s: link type %d is not supported: capture on Ethernet, PPP, raw IP or Linux's "any" device`,
				name, unsupported)
		case errors.Is(err, io.EOF):
			return streams.endAll()
		case err != nil:
			return errors.Join(streams.endAll(), damaged(name, number-1, err))
		}
		d.Summary.Packets++
		if _, _, supported := stripLink(packet.link, nil); !supported {
			unsupported = packet.link
			unreadable++
			d.Summary.Unreadable++
		} else if err := d.readPacket(number, packet, streams); err != nil {
			return err
		}
	}
}

func (d *Decoder) newStreams() *bgpStreams {
	return &bgpStreams{decoder: d, byFlow: map[flow]*bgpStream{}}
}

func (d *Decoder) readPacket(number int, packet stored, streams *bgpStreams) error {
	if packet.missing > 0 {
		d.Summary.Truncated++
	}
	etherType, payload, _ := stripLink(packet.link, packet.data)
	r := Record{Packet: number, Time: presentable(packet.time)}
	if message, found := r.walk(etherType, payload); found {
		r.describe(d.CodePoints, message)
		if packet.missing > 0 && len(r.Problems) > 0 {
			r.cutShort(fmt.Sprintf("truncated: the capture has %d of the packet's %d octets",
				len(packet.data), len(packet.data)+packet.missing))
			if r.Message != nil {
				r.Message.Length += packet.missing
			}
		}
		d.Summary.Messages++
		return d.deliver(r)
	}
	s, found := parseSegment(etherType, payload)
	if !found {
		return nil
	}
	s.packet = number
	s.time = r.Time
	s.missing = packet.missing
	return streams.add(s)
}

func damaged(name string, packets int, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s is cut short after %s", name, plural(packets, "packet"))
	}
	return fmt.Errorf("%s is damaged after %s: %w", name, plural(packets, "packet"), err)
}

func (d *Decoder) readHex(name, text string) error {
	packets, err := d.parseHex(name, text)
	if err != nil {
		return err
	}
	before := d.Summary.Messages + d.Summary.Updates
	for i, data := range packets {
		d.Summary.Packets++
		if err := d.readPasted(i+1, data); err != nil {
			return err
		}
	}
	if d.Summary.Messages+d.Summary.Updates == before {
		return fmt.Errorf("%s: neither an echo message (32 octets or more, starting 00 01) "+
			"nor a frame with UDP port %d nor a BGP UPDATE", name, echo.Port)
	}
	return nil
}

func (d *Decoder) readPasted(number int, data []byte) error {
	if r, message, found := guess(data); found {
		r.Packet = number
		r.describe(d.CodePoints, message)
		d.Summary.Messages++
		return d.deliver(r)
	}
	start := bytes.Index(data, bgpMarker)
	if start < 0 {
		return nil
	}
	streams := d.newStreams()
	if err := streams.add(segment{packet: number, data: data[start:]}); err != nil {
		return err
	}
	return streams.endAll()
}

func (d *Decoder) deliver(r Record) error {
	if len(r.Problems) > 0 && !r.Truncated {
		d.Summary.Damaged++
	}
	return d.Emit(r)
}
