package upa

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// monitoredUpdates returns the UPDATEs in the Route Monitoring messages of a
// capture of BMP (RFC 7854).
func monitoredUpdates(t *testing.T, capture []byte) (updates []*message.Update) {
	const commonHeader, peerHeader = 6, 42
	reader, err := pcapgo.NewReader(bytes.NewReader(capture))
	if err != nil {
		t.Fatal(err)
	}
	streams := map[layers.TCPPort][]byte{}
	for packet := range gopacket.NewPacketSource(reader, reader.LinkType()).Packets() {
		tcp, ok := packet.TransportLayer().(*layers.TCP)
		if !ok {
			continue
		}
		b := streams[tcp.SrcPort]
		for b = append(b, tcp.Payload...); len(b) >= commonHeader && int(binary.BigEndian.Uint32(b[1:])) <= len(b); b = b[binary.BigEndian.Uint32(b[1:]):] {
			if b[5] != 0 {
				continue
			}
			m, err := message.Parse(b[commonHeader+peerHeader:binary.BigEndian.Uint32(b[1:])], message.Options{})
			if err != nil {
				t.Fatal(err)
			}
			updates = append(updates, m.(*message.Update))
		}
		streams[tcp.SrcPort] = b
	}
	return updates
}

func TestFRRsCapturedUPAsAreRecognised(t *testing.T) {
	dir := os.Getenv("LSP_PING_CAPTURES")
	if dir == "" {
		t.Skip("LSP_PING_CAPTURES is not set")
	}
	capture, err := os.ReadFile(filepath.Join(dir, "netgauze", "bmp-upa.pcap"))
	if err != nil {
		t.Fatal(err)
	}
	recognised := 0
	for _, u := range monitoredUpdates(t, capture) {
		view := bgpview.New(bgpview.Options{})
		table := New(Config{ASN: 64496, RouterID: addr("198.51.100.100")}, view, nil)
		handlers, s := session.Handlers{view, table}, &session.Session{Peer: addr("192.0.2.1"), Families: message.Families()}
		handlers.Established(s)
		if err := handlers.Update(s, u); err != nil {
			t.Fatal(err)
		}
		for _, r := range table.Routes() {
			recognised++
			if r.Prefix != prefix("10.0.1.0/24") || r.Origin != addr("1.1.1.1") || r.Form != Community || !r.Drop || !r.Valid || view.Len() != 0 {
				t.Errorf("%+v, and %d routes in the view", r, view.Len())
			}
		}
	}
	if recognised != 4 {
		t.Errorf("recognised %d UPAs, want 4", recognised)
	}
}
