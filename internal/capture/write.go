package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"time"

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
type Writer struct{ file io.Writer }

// NewWriter writes the file's header to w.
func NewWriter(w io.Writer) (*Writer, error) {
	const version = 2 | 4<<16
	writer := &Writer{w}
	if err := writer.write(nil, pcapNanoseconds, version, 0, 0, snapLen, uint32(linkEthernet)); err != nil {
		return nil, err
	}
	return writer, nil
}

// Write appends the packets. It is not safe for concurrent use.
func (w *Writer) Write(packets ...Packet) error {
	for _, p := range packets {
		data := p.Data[:min(len(p.Data), snapLen)]
		if err := w.write(data, uint32(p.Time.Unix()), uint32(p.Time.Nanosecond()), uint32(len(data)), uint32(len(p.Data))); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) write(data []byte, header ...uint32) error {
	b := make([]byte, 0, 4*len(header)+len(data))
	for _, field := range header {
		b = binary.LittleEndian.AppendUint32(b, field)
	}
	if _, err := w.file.Write(append(b, data...)); err != nil {
		return fmt.Errorf("write the capture: %w", err)
	}
	return nil
}
