package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/capture"
)

var (
	addr     = netip.MustParseAddr
	addrPort = netip.MustParseAddrPort
	prefix   = netip.MustParsePrefix

	when    = time.Date(2026, 1, 1, 0, 0, 0, 5e8, time.UTC)
	rd      = evpn.RD{0, 1, 192, 0, 2, 1, 0, 10}
	mac     = evpn.MAC{2, 0, 0, 0, 0xaa, 1}
	ldp     = fec.LDP(prefix("192.0.2.2/32"))
	request = echo.Header{Flags: echo.FlagValidate, Type: echo.Request, ReplyMode: echo.ReplyUDP, Handle: 7, Sequence: 1, Sent: echo.NewTimestamp(when)}
	reply   = request.ReplyHeader(echo.CodeNoMapping, 1, request.Sent)

	hostRequest = echo.Message{
		Header: request, Scope: echo.ScopeData, DiagnosisRoom: 128,
		FECs: []fec.FEC{{Type: fec.TypeEVPNMAC, RD: rd, MAC: mac, IP: addr("203.0.113.12"), Wild: fec.FieldRD | fec.FieldESI}},
	}
)

const hostText = "evpn-mac rd=* tag=0 esi=* mac=02:00:00:00:aa:01 ip=203.0.113.12"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

func datagram(m echo.Message) *echo.Datagram {
	d := &echo.Datagram{Src: addrPort("192.0.2.1:49152"), Dst: addrPort("127.0.0.1:3503"), TTL: 1, Payload: must(echo.DefaultCodePoints().Append(nil, &m))}
	if m.Type == echo.Reply {
		d.Src, d.Dst, d.TTL = addrPort("192.0.2.2:3503"), d.Src, 255
	}
	return d
}

func plain(d *echo.Datagram) []byte { return must(capture.FromDatagram(when, d)).Data }

func labelled(d *echo.Datagram) []byte {
	stack := []echo.LabelEntry{{Label: 100, TC: 5, TTL: 255}, {Label: evpn.GAL, TTL: 1}}
	return must(echo.AppendMPLS(echo.AppendEthernet(nil, echo.Ethernet{VLAN: 20, Type: echo.EtherTypeMPLS}), stack, d))
}

func tunnel(payload []byte) []byte {
	return plain(&echo.Datagram{Src: addrPort("[2001:db8::1]:50000"), Dst: addrPort("[2001:db8::2]:4789"), TTL: 64, Payload: payload})
}

func tunnelled(d *echo.Datagram) []byte {
	return tunnel(must(echo.AppendVXLAN(nil, echo.VXLAN{VNI: 10, Src: mac}, d)))
}

func pcap(frames ...[]byte) []byte {
	var file bytes.Buffer
	w := must(capture.NewWriter(&file))
	for _, frame := range frames {
		must(0, w.Write(capture.Packet{Time: when, Data: frame}))
	}
	return file.Bytes()
}

func pcapOf(link layers.LinkType, frame []byte) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	must(0, w.WriteFileHeader(65535, link))
	must(0, w.WritePacket(gopacket.CaptureInfo{Timestamp: when, CaptureLength: len(frame), Length: len(frame)}, frame))
	return file.Bytes()
}

// pcapng holds the request twice, on interfaces of different link types.
func pcapng() []byte {
	var file bytes.Buffer
	w := must(pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet))
	must(w.AddInterface(pcapgo.NgInterface{LinkType: layers.LinkTypeRaw}))
	frame := plain(datagram(hostRequest))
	for i, data := range [][]byte{frame, frame[echo.EthernetHeaderLen:]} {
		must(0, w.WritePacket(gopacket.CaptureInfo{Timestamp: when, CaptureLength: len(data), Length: len(data), InterfaceIndex: i}, data))
	}
	must(0, w.Flush())
	return file.Bytes()
}

func collector(records *[]capture.Record) *capture.Decoder {
	codes := capture.BGPCodePoints{EVPNUnreachability: 254, UPAAttribute: 255}
	return &capture.Decoder{CodePoints: echo.DefaultCodePoints(), BGP: codes, Emit: func(r capture.Record) error {
		*records = append(*records, r)
		return nil
	}}
}

func read(input []byte) (records []capture.Record, err error) {
	err = collector(&records).Read("input", bytes.NewReader(input))
	return records, err
}

// wantHostRequests checks that records are n sound copies of hostRequest.
func wantHostRequests(t *testing.T, records []capture.Record, err error, n int) {
	t.Helper()
	if err != nil || len(records) != n {
		t.Fatalf("got %v, %v; want %d messages", records, err, n)
	}
	for _, r := range records {
		if m := r.Message; len(r.Problems) > 0 || m.FECs[0].Text != hostText || m.DiagnosisRoom != 128 {
			t.Errorf("got %v", r)
		}
	}
}

func TestLinkTypes(t *testing.T) {
	d := datagram(hostRequest)
	ip, mpls := plain(d)[echo.EthernetHeaderLen:], labelled(d)[echo.EthernetHeaderLen+4:]
	const macs, cooked = "020000000001 020000000002", "0000 0001 0006 0200000000010000"
	for name, c := range map[string]struct {
		link    layers.LinkType
		header  string
		payload []byte
	}{
		"Ethernet":            {layers.LinkTypeEthernet, macs + "0800", ip},
		"two VLAN tags":       {layers.LinkTypeEthernet, macs + "88a8 0001 8100 0002 8847", mpls},
		"VXLAN":               {layers.LinkTypeEthernet, "", tunnelled(d)},
		"GAL inside VXLAN":    {layers.LinkTypeEthernet, "", tunnel(append(unhex("08000000 00000a00"), labelled(d)...))},
		"PPP":                 {layers.LinkTypePPP, "ff03 0281", mpls},
		"compressed PPP":      {layers.LinkTypePPP, "21", ip},
		"cooked":              {layers.LinkTypeLinuxSLL, cooked + "0800", ip},
		"cooked with a VLAN":  {layers.LinkTypeLinuxSLL, cooked + "8100 0002 0800", ip},
		"cooked, version two": {layers.LinkTypeLinuxSLL2, "8847 0000 00000002 0001 00 06 0200000000010000", mpls},
		"raw IP":              {layers.LinkTypeRaw, "", ip},
		"BSD loopback":        {layers.LinkTypeNull, "02000000", ip},
	} {
		t.Run(name, func(t *testing.T) {
			records, err := read(pcapOf(c.link, append(unhex(c.header), c.payload...)))
			wantHostRequests(t, records, err, 1)
		})
	}
}

func TestGeneveAndGPEWithAReturnPath(t *testing.T) {
	m := hostRequest
	m.ReturnPath = echo.ReturnPath{Present: true, Copy: echo.CopyWanted, VNI: 20}
	for _, framing := range []echo.Framing{echo.FramingGeneve, echo.FramingGPE} {
		records, err := read(pcap(tunnel(must(echo.AppendVXLAN(nil, echo.VXLAN{Framing: framing, VNI: 10}, datagram(m))))))
		wantHostRequests(t, records, err, 1)
		text := strings.Join(strings.Fields(records[0].String()), " ")
		if !strings.Contains(text, framing.String()+" VNI 10") || !strings.Contains(text, "return path copy wanted, VNI 20") {
			t.Error(text)
		}
	}
}

func TestPcapngAndGzip(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	must(w.Write(pcapng()))
	must(0, w.Close())
	for _, input := range [][]byte{pcapng(), zipped.Bytes()} {
		records, err := read(input)
		wantHostRequests(t, records, err, 2)
	}
}

func TestDamagedPacketsAreDescribedAndPassed(t *testing.T) {
	good, other, short := plain(datagram(hostRequest)), datagram(hostRequest), datagram(hostRequest)
	other.Dst, short.Payload = addrPort("192.0.2.2:53"), []byte{0, 1}
	flipped := slices.Clone(good)
	flipped[len(flipped)-1]++

	var records []capture.Record
	d := collector(&records)
	must(0, d.Read("input", bytes.NewReader(pcap(plain(other), good[:130], flipped, plain(short), nil, good))))
	if got, want := d.Summary.String(), "4 echo messages in 6 packets, 3 damaged"; got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
	for i, want := range []string{"frame ends before", "wrong checksum", "too short"} {
		if r := records[i]; r.Packet != i+2 || !strings.Contains(r.String(), want) {
			t.Errorf("got %v, want %q", r, want)
		}
	}
	if m := records[0].Message; len(m.FECs) != 1 {
		t.Errorf("the FEC before the cut is lost: %v", records[0])
	}
}

func TestDamagedFiles(t *testing.T) {
	frame := plain(datagram(hostRequest))
	two := pcap(frame, frame)
	for _, c := range []struct {
		input   []byte
		records int
		want    string
	}{
		{nil, 0, "input is empty"},
		{two[:10], 0, "cut short after 0 packets"},
		{two[:len(two)-1], 1, "cut short after 1 packet"},
		{two[:len(two)-len(frame)], 1, "cut short after 1 packet"},
		{two[:len(two)-len(frame)-3], 1, "cut short after 1 packet"},
		{pcapng()[:len(pcapng())-20], 1, "cut short after 1 packet"},
		{append(pcap(frame), bytes.Repeat([]byte{0x7f}, 40)...), 1, "damaged after 1 packet"},
		{pcapOf(layers.LinkTypeIEEE802_11, frame), 0, "link type 105 is not supported"},
		{[]byte("\x7fELF\x02\x01\x01\x00\x00\x00\x1b"), 0, "pcapng"},
	} {
		records, err := read(c.input)
		if len(records) != c.records || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %d messages and %v, want %d and %q", len(records), err, c.records, c.want)
		}
	}
}

func TestEmitEndsTheReading(t *testing.T) {
	stop, frame := errors.New("stop"), plain(datagram(hostRequest))
	d := capture.Decoder{CodePoints: echo.DefaultCodePoints(), Emit: func(capture.Record) error { return stop }}
	if err := d.Read("input", bytes.NewReader(pcap(frame, frame))); !errors.Is(err, stop) || d.Summary.Packets != 1 {
		t.Errorf("got %v after %v", err, d.Summary)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(everything())
	f.Add(pcapng())
	f.Add(pcap(segments(179, slices.Concat(unusualUpdates()...), 50)...))
	f.Add([]byte(hex.Dump(tunnelled(datagram(hostRequest)))))
	f.Add([]byte(hex.EncodeToString(datagram(diagnosed).Payload)))
	f.Fuzz(func(t *testing.T, input []byte) {
		records, _ := read(input)
		for _, r := range records {
			if strings.ContainsFunc(r.String(), func(c rune) bool { return c != '\n' && !unicode.IsPrint(c) }) {
				t.Fatalf("not printable: %q", r)
			}
			if _, err := json.Marshal(r); err != nil {
				t.Fatal(err)
			}
		}
	})
}
