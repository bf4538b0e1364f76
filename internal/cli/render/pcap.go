package render

import (
	"cmp"
	"fmt"
	"os"

	"github.com/lsp-ping/lsp-ping/internal/capture"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// A Pcap saves the packets of a probe. The nil Pcap saves nothing.
type Pcap struct {
	file   *os.File
	writer *capture.Writer
	err    error
}

// CreatePcap starts a capture file, or returns nil for the empty path.
func CreatePcap(path string) (*Pcap, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("saving the packets: %w", err)
	}
	p := &Pcap{file: file}
	if p.writer, p.err = capture.NewWriter(file); p.err != nil {
		return nil, p.Close()
	}
	return p, nil
}

// Event saves the event's packet, if it has one.
func (p *Pcap) Event(e probe.Event) {
	if p != nil && p.err == nil && e.Packet != nil {
		p.err = p.writer.Write(capture.Packet{Time: e.Packet.Time, Data: e.Packet.Frame})
	}
}

// Close returns the first error of writing.
func (p *Pcap) Close() error {
	if p == nil {
		return nil
	}
	if err := cmp.Or(p.err, p.file.Close()); err != nil {
		return fmt.Errorf("saving the packets: %w", err)
	}
	return nil
}
