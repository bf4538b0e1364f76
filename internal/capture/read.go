package capture

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

const (
	gzipMagic   = "\x1f\x8b"
	pcapngMagic = "\x0a\x0d\x0d\x0a"
)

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
		return d.readPackets(name, (&pcapng{in: chunks{Reader: in}}).next)
	}
	if order, isPcap := orderOf([]byte(magic), pcapMicroseconds, pcapNanoseconds); isPcap {
		next, err := readPcap(in, order)
		if err != nil {
			return damaged(name, 0, err)
		}
		return d.readPackets(name, next)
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

func (d *Decoder) readPackets(name string, next packetSource) error {
	var unsupported linkType
	for number, unreadable := 1, 0; ; number++ {
		packet, err := next()
		switch {
		case errors.Is(err, io.EOF):
			if unreadable > 0 && unreadable == number-1 {
				return fmt.Errorf("%s: link type %d is not supported: capture on Ethernet, PPP, raw IP or Linux's \"any\" device", name, unsupported)
			}
			return nil
		case err != nil:
			return damaged(name, number-1, err)
		}
		d.Summary.Packets++
		etherType, payload, supported := stripLink(packet.link, packet.data)
		if !supported {
			unsupported = packet.link
			unreadable++
			d.Summary.Unreadable++
			continue
		}
		r := Record{Packet: number, Time: presentable(packet.time)}
		if message, found := r.walk(etherType, payload); found {
			if err := d.emit(r, message); err != nil {
				return err
			}
		}
	}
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
