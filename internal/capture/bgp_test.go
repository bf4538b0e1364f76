package capture_test

import (
	"bytes"
	"net"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/capture"
)

// segments returns the frames that carry a stream in pieces of a size. The sequence number wraps.
func segments(port layers.TCPPort, stream []byte, size int) (frames [][]byte) {
	sequence := uint32(1<<32 - 100)
	for piece := range slices.Chunk(stream, size) {
		frame := gopacket.NewSerializeBuffer()
		must(0, gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true},
			&layers.Ethernet{SrcMAC: mac[:], DstMAC: mac[:], EthernetType: layers.EthernetTypeIPv4},
			&layers.IPv4{Version: 4, Protocol: layers.IPProtocolTCP, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}},
			&layers.TCP{SrcPort: port, DstPort: 40000, Seq: sequence}, gopacket.Payload(piece)))
		frames = append(frames, frame.Bytes())
		sequence += uint32(len(piece))
	}
	return frames
}

// snapped is the file that tcpdump -s writes.
func snapped(length int, frames ...[]byte) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	must(0, w.WriteFileHeader(uint32(length), layers.LinkTypeEthernet))
	for _, frame := range frames {
		info := gopacket.CaptureInfo{Timestamp: when, CaptureLength: min(length, len(frame)), Length: len(frame)}
		must(0, w.WritePacket(info, frame[:info.CaptureLength]))
	}
	return file.Bytes()
}

// unusualUpdates has what other decoders cannot read.
func unusualUpdates() (wires [][]byte) {
	const reporter = "01 0018 c6336401 0000fde9 01 0002 0009 02 0008 000000006955b900"
	pe := addr("192.0.2.1")
	run := func(family message.Family, data string) []message.NLRI {
		return []message.NLRI{{Family: family, NextHop: pe, Data: unhex(data)}}
	}
	host := func(field evpn.LabelField) []message.NLRI {
		n := message.NLRI{Family: message.EVPN, NextHop: pe}
		n.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.MACIP, RD: rd, MAC: mac, Label1: field}})
		return []message.NLRI{n}
	}
	with := func(c message.ExtendedCommunity) message.Attributes {
		return message.Attributes{ExtendedCommunities: []message.ExtendedCommunity{c}}
	}
	raw := func(code uint8, value string) message.Attributes {
		return message.Attributes{Unknown: []message.RawAttribute{{Flags: 0xc0, Code: code, Value: unhex(value)}}}
	}
	for _, u := range []message.Update{
		{Reach: run(message.IPv4Unreachability, "001f 18 cb0071"+reporter)},
		{Reach: run(message.IPv4Unreachability, "18 cb0071"+reporter)},
		{Unreach: run(message.IPv6Unreachability, "0005 20 20010db8")},
		{Reach: run(message.EVPN, "fe3b 0001c0000201000a 00000000000000000000 00000000 01 18 cb007100 00 000000"+reporter)},
		{Reach: run(message.IPv4Unicast, "20 c0000207"), Attributes: raw(255, "01 0004 c6336409 02 0006 0001 18 c00002")},
		{Reach: run(message.IPv4Unicast, "20 c0000207"), Attributes: with(message.UPACommunity(pe.As4()))},
		{Reach: host(10001), Attributes: with(message.EncapsulationCommunity(message.TunnelGeneve))},
		{Reach: host(10010)},
		{Reach: host(10001)},
		{Reach: host(3 << 4), Attributes: raw(40, "06001900 01001500 20010db8000000020001000000000000 00001700")},
		*message.EndOfRIB(message.IPv4Unreachability),
	} {
		wires = append(wires, must(message.Append(nil, &u, message.Options{})))
	}
	return wires
}

func updatesOf(records []capture.Record) (text []string) {
	for _, r := range records {
		_, body, _ := strings.Cut(r.String(), "40000\n")
		text = append(text, body)
	}
	return text
}

func TestBGPUpdates(t *testing.T) {
	stream := slices.Concat(unusualUpdates()...)
	want := string(must(os.ReadFile("testdata/updates.txt")))
	shuffled := segments(179, stream, 30)
	shuffled[3], shuffled[7] = shuffled[7], shuffled[3]
	for name, frames := range map[string][][]byte{
		"in one segment":        segments(179, stream, 9000),
		"octet by octet":        segments(179, stream, 1),
		"on another port":       segments(1790, stream, 100),
		"out of order":          shuffled,
		"sent again, resized":   slices.Concat(segments(179, stream, 30)[:9], segments(179, stream, 100)),
		"from within a message": segments(179, slices.Concat(stream[30:60], []byte{0xff}, stream), 100),
	} {
		if diff := cmp.Diff(want, strings.Join(updatesOf(must(read(pcap(frames...)))), "")); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestALostSegmentCostsOnlyItsUpdates(t *testing.T) {
	wires := unusualUpdates()
	frames := slices.Delete(segments(179, slices.Concat(wires...), 20), 1, 2)
	got := updatesOf(must(read(pcap(frames...))))
	if len(got) != len(wires) || !strings.Contains(got[0], "the capture lacks 20 octets") {
		t.Errorf("got %q", got)
	}
}

func TestSessionsOfFRR(t *testing.T) {
	for name, want := range map[string][]string{
		"rr-client": {"203.0.113.11, RD 192.0.2.1:2, VNI 10 and 100, vxlan", "label 777, mpls", "end of RIB   evpn"},
		"addpath":   {"203.0.113.128/28, RD 192.0.2.1:200, path ID 4, label 777", "unicast, 192.0.2.1/32, path ID 2"},
	} {
		var text strings.Builder
		for _, r := range must(read(must(os.ReadFile("../../bgpview/testdata/frr/" + name + ".hex")))) {
			text.WriteString(r.String())
		}
		for _, words := range want {
			if !strings.Contains(text.String(), words) || strings.Contains(text.String(), "problem") {
				t.Errorf("%s lacks %q, or has a problem:\n%s", name, words, &text)
			}
		}
	}
}

func TestPacketsThatTheCaptureCutAreTruncated(t *testing.T) {
	wires := unusualUpdates()
	bgp := segments(179, slices.Concat(wires[3], wires[10]), len(wires[3]))
	var records []capture.Record
	d := collector(&records)
	must(0, d.Read("input", bytes.NewReader(snapped(128, plain(datagram(hostRequest)), bgp[0], bgp[1]))))
	if got := d.Summary.String(); got != "1 echo message and 2 BGP UPDATEs in 3 packets, 2 truncated by the capture" {
		t.Error(got)
	}
	for _, r := range records[:2] {
		if text := r.String(); !r.Truncated || !strings.Contains(text, "truncated") || strings.Contains(text, "malformed") {
			t.Error(text)
		}
	}
	if records[0].Message.Length != len(datagram(hostRequest).Payload) || records[2].BGP.EndOfRIB == 0 {
		t.Errorf("got %v", records)
	}
}
