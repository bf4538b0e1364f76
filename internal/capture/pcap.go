package capture

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const (
	// snapLen is tcpdump's default, and the largest packet of a pcap file.
	snapLen = 262144
	// maxBlocks bounds what a pcapng file may hold from one packet to the end of the next.
	maxBlocks     = 16 << 20
	maxInterfaces = 1 << 16
)

const pcapngMagic = "\x0a\x0d\x0d\x0a"

// pcapMagics are for micro- and nanoseconds, in both byte orders.
var pcapMagics = []string{"\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1"}

// A stored packet is valid until the next is read.
type stored struct {
	link layers.LinkType
	time time.Time
	data []byte
	// missing counts the octets that the capture's snapshot length cut off.
	missing int
}

func storedOf(link layers.LinkType, data []byte, info gopacket.CaptureInfo) stored {
	return stored{link: link, time: info.Timestamp, data: data, missing: max(info.Length-info.CaptureLength, 0)}
}

// A packetSource returns io.EOF only between packets.
type packetSource func() (stored, error)

func openPcap(r io.Reader) (packetSource, error) {
	file, err := pcapgo.NewReader(r)
	if err != nil {
		return nil, err
	}
	file.SetSnaplen(snapLen)
	return func() (stored, error) {
		data, info, err := file.ZeroCopyReadPacketData()
		if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
			err = io.ErrUnexpectedEOF
		}
		return storedOf(file.LinkType(), data, info), err
	}, nil
}

func openPcapng(r io.Reader) (packetSource, error) {
	// pcapgo believes a block's length, so the limit is on what it may read.
	limited := &io.LimitedReader{R: r, N: maxBlocks}
	file, err := pcapgo.NewNgReader(limited, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	if err != nil {
		return nil, err
	}
	return func() (stored, error) {
		limited.N = maxBlocks
		data, info, err := file.ZeroCopyReadPacketData()
		switch {
		case limited.N == 0:
			return stored{}, fmt.Errorf("no whole packet in %d MiB", maxBlocks>>20)
		case file.NInterfaces() > maxInterfaces:
			return stored{}, fmt.Errorf("more than %d interfaces", maxInterfaces)
		case errors.Is(err, io.EOF) && info.CaptureLength > 0:
			return stored{}, io.ErrUnexpectedEOF
		case err != nil:
			return stored{}, err
		}
		from, err := file.Interface(info.InterfaceIndex)
		return storedOf(from.LinkType, data, info), err
	}, nil
}
