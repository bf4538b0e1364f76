package capture

import (
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/lsp-ping/lsp-ping/echo"
)

// A Packet is an Ethernet frame and the time it was sent or received.
type Packet struct {
	Time time.Time `json:"time"`
	Data []byte    `json:"data"`
}

// FromDatagram rebuilds the frame of a datagram that went through a UDP socket,
// which shows no headers. The MAC addresses are zero.
func FromDatagram(at time.Time, d *echo.Datagram) (Packet, error) {
	frame, err := echo.AppendIP(echo.AppendEthernet(nil, echo.Ethernet{Type: d.EtherType()}), d)
	if err != nil {
		return Packet{}, err
	}
	return Packet{Time: at, Data: frame}, nil
}

// A Writer writes a pcap file with nanosecond timestamps. It buffers nothing,
// so the file is whole after every packet.
type Writer struct{ file *pcapgo.Writer }

// NewWriter writes the file's header to w.
func NewWriter(w io.Writer) (*Writer, error) {
	file := pcapgo.NewWriterNanos(w)
	if err := file.WriteFileHeader(snapLen, layers.LinkTypeEthernet); err != nil {
		return nil, fmt.Errorf("write the capture: %w", err)
	}
	return &Writer{file}, nil
}

// Write appends the packets. It is not safe for concurrent use.
func (w *Writer) Write(packets ...Packet) error {
	for _, p := range packets {
		data := p.Data[:min(len(p.Data), snapLen)]
		info := gopacket.CaptureInfo{Timestamp: p.Time, CaptureLength: len(data), Length: len(p.Data)}
		if err := w.file.WritePacket(info, data); err != nil {
			return fmt.Errorf("write the capture: %w", err)
		}
	}
	return nil
}
