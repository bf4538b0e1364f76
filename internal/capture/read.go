package capture

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/textfile"
)

const (
	gzipMagic   = "\x1f\x8b"
	pcapngMagic = "\x0a\x0d\x0d\x0a"
)

// pcapMagics are for micro- and nanoseconds, in both byte orders.
var pcapMagics = []string{"\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1"}

// A Decoder hands each echo message that it finds to Emit, in order.
type Decoder struct {
	CodePoints echo.CodePoints
	// Emit ends the reading if it returns an error.
	Emit func(Record) error
	// Summary counts what has been read so far.
	Summary Summary
}

// Summary counts packets.
type Summary struct {
	Packets  int `json:"packets"`
	Messages int `json:"messages"`
	// Damaged counts the messages that have Problems.
	Damaged int `json:"damaged"`
	// Unreadable counts the packets of a link type that is not supported.
	Unreadable int `json:"unreadable"`
}

// String returns a line such as "10 echo messages in 13 packets".
func (s Summary) String() string {
	text := plural(s.Messages, "echo message") + " in " + plural(s.Packets, "packet")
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
		file, err := pcapgo.NewNgReader(in, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return damaged(name, 0, err)
		}
		return d.readPackets(name, file, func(info gopacket.CaptureInfo) layers.LinkType {
			link, _ := info.AncillaryData[0].(layers.LinkType)
			return link
		})
	case slices.Contains(pcapMagics, magic):
		file, err := pcapgo.NewReader(in)
		if err != nil {
			return damaged(name, 0, err)
		}
		file.SetSnaplen(snapLen)
		return d.readPackets(name, file, func(gopacket.CaptureInfo) layers.LinkType { return file.LinkType() })
	}
	text, err := textfile.ReadFrom(name, in)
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

func (d *Decoder) readPackets(name string, file gopacket.PacketDataSource, linkOf func(gopacket.CaptureInfo) layers.LinkType) error {
	var unsupported layers.LinkType
	for number, unreadable := 1, 0; ; number++ {
		data, info, err := file.ReadPacketData()
		switch {
		// A header without its data also ends in io.EOF.
		case errors.Is(err, io.EOF) && info.CaptureLength == 0:
			if unreadable > 0 && unreadable == number-1 {
				return fmt.Errorf("%s: link type %d is not supported: capture on Ethernet, PPP, raw IP or Linux's \"any\" device", name, unsupported)
			}
			return nil
		case err != nil:
			return damaged(name, number-1, err)
		}
		d.Summary.Packets++
		etherType, payload, supported := stripLink(linkOf(info), data)
		if !supported {
			unsupported = linkOf(info)
			unreadable++
			d.Summary.Unreadable++
			continue
		}
		r := Record{Packet: number, Time: presentable(info.Timestamp)}
		if message, found := r.walk(etherType, payload); found {
			if err := d.emit(r, message); err != nil {
				return err
			}
		}
	}
}

func damaged(name string, packets int, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s is cut short after %s", name, plural(packets, "packet"))
	}
	return fmt.Errorf("%s is damaged after %s: %w", name, plural(packets, "packet"), err)
}

func (d *Decoder) readHex(name, text string) error {
	packets, err := d.parseHex(name, text)
	if err != nil {
		return err
	}
	before := d.Summary.Messages
	for i, data := range packets {
		d.Summary.Packets++
		if r, message, found := guess(data); found {
			r.Packet = i + 1
			if err := d.emit(r, message); err != nil {
				return err
			}
		}
	}
	if d.Summary.Messages == before {
		return fmt.Errorf("%s: neither an echo message (32 octets or more, starting 00 01) nor a frame with UDP port %d", name, echo.Port)
	}
	return nil
}

func (d *Decoder) emit(r Record, message []byte) error {
	r.describe(d.CodePoints, message)
	d.Summary.Messages++
	if len(r.Problems) > 0 {
		d.Summary.Damaged++
	}
	return d.Emit(r)
}
