package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"time"
)

// The file formats are read here because gopacket's pcapgo links in decoder
// tables that cost a running agent 5 MB. It is the oracle of the tests.

// linkType is a LINKTYPE_ value of tcpdump.org.
type linkType uint16

const (
	linkNull     linkType = 0
	linkEthernet linkType = 1
	linkPPP      linkType = 9
	linkPPPHDLC  linkType = 50
	linkRaw      linkType = 101
	linkLoop     linkType = 108
	linkCooked   linkType = 113
	linkIPv4     linkType = 228
	linkIPv6     linkType = 229
	linkCookedV2 linkType = 276
)

// snapLen is tcpdump's default, more than any frame with an echo message.
const snapLen = 262144

const (
	pcapMicroseconds = 0xa1b2c3d4
	pcapNanoseconds  = 0xa1b23c4d
	pcapHeaderLen    = 24
	pcapRecordLen    = 16
)

// A stored packet is valid until the next is read.
type stored struct {
	link linkType
	time time.Time
	data []byte
}

// A packetSource returns io.EOF only between packets.
type packetSource func() (stored, error)

// chunks reads a file piece by piece into one buffer.
type chunks struct {
	io.Reader
	buffer []byte
}

// first may meet the end of the file.
func (c *chunks) first(n int) ([]byte, error) {
	c.buffer = slices.Grow(c.buffer[:0], n)[:n]
	_, err := io.ReadFull(c, c.buffer)
	return c.buffer, err
}

// further reads what an earlier piece has promised.
func (c *chunks) further(n int) ([]byte, error) {
	b, err := c.first(n)
	return b, unexpected(err)
}

func unexpected(err error) error {
	if err == io.EOF { //nolint:errorlint // Readers never wrap it.
		return io.ErrUnexpectedEOF
	}
	return err
}

// orderOf returns the byte order in which b begins with one of the magic numbers.
func orderOf(b []byte, magics ...uint32) (binary.ByteOrder, bool) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(b) >= 4 && slices.Contains(magics, order.Uint32(b)) {
			return order, true
		}
	}
	return nil, false
}

func readPcap(r io.Reader, order binary.ByteOrder) (packetSource, error) {
	in := chunks{Reader: r}
	header, err := in.further(pcapHeaderLen)
	if err != nil {
		return nil, err
	}
	if major := order.Uint16(header[4:]); major != 2 {
		return nil, fmt.Errorf("pcap version %d is unknown", major)
	}
	// The upper bits tell of a frame check sequence.
	link, tick := linkType(order.Uint32(header[20:])), time.Microsecond
	if order.Uint32(header) == pcapNanoseconds {
		tick = time.Nanosecond
	}
	return func() (stored, error) {
		record, err := in.first(pcapRecordLen)
		if err != nil {
			return stored{}, err
		}
		p := stored{link: link, time: time.Unix(int64(order.Uint32(record)), int64(order.Uint32(record[4:]))*int64(tick)).UTC()}
		length := order.Uint32(record[8:])
		if length > snapLen {
			return p, fmt.Errorf("a packet of %d octets is over the limit of %d", length, snapLen)
		}
		p.data, err = in.further(int(length))
		return p, err
	}, nil
}
