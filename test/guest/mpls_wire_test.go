package guest_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"
	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// lsrPeer plays another implementation on pe1: it builds its own requests, and reads the replies.
type lsrPeer struct {
	*diamond
	injector *transport.Injector
	link     int
	to       evpn.MAC
	replies  *net.UDPConn
	sequence uint32
}

// lsrRequest has the defaults of an IPv4 request from pe1.
type lsrRequest struct {
	echo.Message
	labels []echo.LabelEntry
	ip     echo.Datagram
}

type lsrReply struct {
	echo.Message
	from netip.Addr
}

func (d *diamond) newPeer(t *testing.T) *lsrPeer {
	t.Helper()
	p := &lsrPeer{diamond: d}
	labtest.Must(t, d.pe1.Do(func() (err error) {
		p.replies, err = net.ListenUDP("udp", nil)
		return err
	}))
	t.Cleanup(func() { p.replies.Close() })
	p.plugInto(t, d.pe1.Namespace, "p1", d.p1, "pe1")
	return p
}

func (p *lsrPeer) plugInto(t *testing.T, ns *lab.Namespace, link string, router *testbed.PE, routerLink string) {
	t.Helper()
	near, err := ns.Netlink.LinkByName(link)
	labtest.Must(t, err)
	far, err := router.Netlink.LinkByName(routerLink)
	labtest.Must(t, err)
	p.link, p.to = near.Attrs().Index, evpn.MAC(far.Attrs().HardwareAddr)
	labtest.Must(t, ns.Do(func() (err error) {
		p.injector, err = transport.NewInjector()
		return err
	}))
	injector := p.injector
	t.Cleanup(func() { injector.Close() })
}

// labelStack gives the last label a TTL, and the others 255.
func labelStack(ttl uint8, labels ...evpn.Label) (stack []echo.LabelEntry) {
	for _, label := range labels {
		stack = append(stack, echo.LabelEntry{Label: label, TTL: 255})
	}
	stack[len(stack)-1].TTL = ttl
	return stack
}

func askFor(f fec.FEC, labels []echo.LabelEntry) lsrRequest {
	return lsrRequest{Message: echo.Message{FECs: []fec.FEC{f}}, labels: labels}
}

var pe2FEC = fec.LDP(netip.MustParsePrefix("192.0.2.5/32"))

func (p *lsrPeer) port() uint16 {
	return netip.MustParseAddrPort(p.replies.LocalAddr().String()).Port()
}

func (p *lsrPeer) send(t *testing.T, r lsrRequest) uint32 {
	t.Helper()
	p.sequence++
	r.Type, r.ReplyMode, r.Sequence = echo.Request, cmp.Or(r.ReplyMode, echo.ReplyUDP), p.sequence
	payload, err := echo.DefaultCodePoints().Append(nil, &r.Message)
	labtest.Must(t, err)
	r.ip.Payload = payload
	p.inject(t, r.labels, r.ip)
	return p.sequence
}

func (p *lsrPeer) inject(t *testing.T, labels []echo.LabelEntry, d echo.Datagram) {
	t.Helper()
	to, from := cmp.Or(d.Dst.Addr(), netip.MustParseAddr("127.0.0.1")), p.pe1.RouterID
	if to.Is6() {
		from = p.pe1.Loopback6()
	}
	d.Src, d.Dst, d.TTL = netip.AddrPortFrom(from, p.port()), netip.AddrPortFrom(to, echo.Port), cmp.Or(d.TTL, 1)
	packet, err := echo.AppendIP(nil, &d)
	etherType := d.EtherType()
	if len(labels) > 0 {
		packet, err = echo.AppendMPLS(nil, labels, &d)
		etherType = echo.EtherTypeMPLS
	}
	labtest.Must(t, errors.Join(err, p.injector.Send(packet, etherType, p.link, p.to)))
}

func (p *lsrPeer) receive(t *testing.T) (r lsrReply) {
	t.Helper()
	buffer := make([]byte, transport.MaxPacket)
	labtest.Must(t, p.replies.SetReadDeadline(time.Now().Add(labtest.Patience)))
	n, from, err := p.replies.ReadFromUDPAddrPort(buffer)
	labtest.Must(t, errors.Join(err, echo.DefaultCodePoints().Decode(buffer[:n], &r.Message)))
	r.from = from.Addr().Unmap()
	return r
}

// settle returns all replies to what was sent so far. Each tap answers in order, so they are in once
// later requests to each are answered: one for each hop, and one that reaches the egress with its label.
func (p *lsrPeer) settle(t *testing.T) (replies []lsrReply) {
	t.Helper()
	last := p.sequence
	for _, labels := range [][]echo.LabelEntry{labelStack(1, 100), labelStack(2, 100), labelStack(3, 100), labelStack(255, 102)} {
		fence := p.send(t, askFor(pe2FEC, labels))
		for r := p.receive(t); r.Sequence != fence; r = p.receive(t) {
			if r.Sequence <= last {
				replies = append(replies, r)
			}
		}
	}
	return replies
}

func (p *lsrPeer) describe(replies []lsrReply) string {
	var words []string
	for _, r := range replies {
		words = append(words, fmt.Sprintf("%s:%d/%d", p.PEs[r.from.As4()[3]-1].Name, r.ReturnCode, r.ReturnSubcode))
	}
	return strings.Join(words, " ")
}

func (d *diamond) onTheWire(t *testing.T) {
	with := func(r lsrRequest, change func(*lsrRequest)) lsrRequest {
		change(&r)
		return r
	}
	onlyIfExpired := func(r *lsrRequest) { r.Flags = echo.FlagTTLExpired }
	unknownTLV := func(r *lsrRequest) { r.Unknown = []echo.TLV{{Type: 999}} }
	mapped := func(address string, label evpn.Label) func(*lsrRequest) {
		return func(r *lsrRequest) {
			a := netip.MustParseAddr(address)
			r.Downstreams = []echo.Downstream{{Address: a, Interface: a, Labels: []echo.DownstreamLabel{{Label: label}}}}
		}
	}
	pseudowire := func(id uint32) fec.FEC {
		return fec.FEC{Type: fec.TypePW128v4, Pseudowire: fec.Pseudowire{Type: 5, Sender: d.pe1.RouterID, Remote: d.pe2.RouterID, ID: id}}
	}
	whole, first := askFor(pe2FEC, labelStack(255, 100)), askFor(pe2FEC, labelStack(1, 100))
	site := fec.VPN(evpn.RD{}, netip.MustParsePrefix("203.0.113.32/28"))
	p := d.newPeer(t)
	for _, c := range []struct {
		name    string
		request lsrRequest
		want    string
	}{
		{"only the egress answers", whole, "pe2:3/1"},
		{"a label that pops to lo", askFor(fec.Generic(netip.MustParsePrefix("192.0.2.51/32")), labelStack(255, 102)), "pe2:3/1"},
		{"a label that pops to a VRF", askFor(site, labelStack(255, 100, 500)), "pe2:3/1"},
		{"two labels that end at the egress", askFor(site, labelStack(255, 101, 500)), "pe2:3/1"},
		{"a GAL", askFor(pe2FEC, labelStack(1, 100, evpn.GAL)), "pe2:3/1"},
		{"Router Alert and IP TTL 64", with(whole, func(r *lsrRequest) { r.ip.RouterAlert, r.ip.TTL = true, 64 }), "pe2:3/1"},
		{"the Router Alert label", askFor(pe2FEC, labelStack(255, evpn.RouterAlertLabel, 100)), "p1:8/1"},
		{"an unknown label above another", askFor(site, labelStack(1, 199, 500)), "p1:11/2"},
		{"T flag, expired", with(first, onlyIfExpired), "p1:8/1"},
		{"T flag, not expired", with(askFor(pe2FEC, labelStack(255, 102)), onlyIfExpired), ""},
		{"an unknown TLV is the egress's to refuse", with(whole, unknownTLV), "pe2:2/0"},
		{"a mapping for another interface", with(first, mapped("198.51.100.22", 100)), "p1:5/1"},
		{"a mapping with another label", with(first, mapped("198.51.100.2", 101)), "p1:5/1"},
		{"a mapping for an unknown neighbour", with(first, mapped("127.0.0.1", 100)), "p1:6/1"},
		{"a bound pseudowire", askFor(pseudowire(9), labelStack(1, 100, 561)), "pe2:3/1"},
		{"an unbound pseudowire", askFor(pseudowire(10), labelStack(1, 100, 561)), "pe2:4/1"},
	} {
		p.send(t, c.request)
		if got := p.describe(p.settle(t)); got != c.want {
			t.Errorf("%s: the replies are %q, want %q", c.name, got, c.want)
		}
	}
	d.sendsOptions(t)
	for _, legacy := range []bool{true, false} {
		request := with(first, mapped("198.51.100.2", 100))
		request.Downstreams[0].Legacy = legacy
		p.send(t, request)
		got, want := p.receive(t).Downstreams, echo.DownstreamLabel{Label: 200, Protocol: echo.ProtocolStatic}
		if len(got) != 1 || got[0].Legacy != legacy || got[0].MTU != 1500 || got[0].Address.String() != "198.51.100.6" || got[0].Labels[0] != want {
			t.Errorf("DSMAP %t: the mappings are %+v", legacy, got)
		}
	}
}

// sendsOptions reads the labels of a probe off the first link.
func (d *diamond) sendsOptions(t *testing.T) {
	t.Helper()
	next := sniff(t, d.pe1.Namespace)
	d.pe1.Expect(t, testbed.Healthy, "vpn 203.0.113.34 --pe 192.0.2.5 --label 500 --tc 5 --ttl 9 --size 1200"+patient)
	frame, _ := next()
	for binary.BigEndian.Uint16(frame[12:]) != echo.EtherTypeMPLS {
		frame, _ = next()
	}
	packet, want := frame[echo.EthernetHeaderLen:], []byte{0x00, 0x06, 0x4a, 9, 0x00, 0x1f, 0x4b, 1} // 100 and 500, with TC 5
	if !bytes.HasPrefix(packet, want) || len(packet) != len(want)+1200 {
		t.Errorf("the packet has %d octets and the labels %x, want 1208 and %x", len(packet), packet[:len(want)], want)
	}
}

// sniff returns a function that waits for the next frame on any link of a namespace.
func sniff(t *testing.T, ns *lab.Namespace) func() (frame []byte, outgoing bool) {
	t.Helper()
	var conn *socket.Conn
	everything := int(binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL}))
	labtest.Must(t, ns.Do(func() (err error) {
		conn, err = socket.Socket(unix.AF_PACKET, unix.SOCK_RAW, everything, "sniffer", nil)
		return err
	}))
	t.Cleanup(func() { conn.Close() })
	labtest.Must(t, conn.SetReadBuffer(4<<20))
	return func() ([]byte, bool) {
		frame := make([]byte, 2048)
		labtest.Must(t, conn.SetReadDeadline(time.Now().Add(labtest.Patience)))
		n, from, err := conn.Recvfrom(t.Context(), frame, 0)
		labtest.Must(t, err)
		address, ok := from.(*unix.SockaddrLinklayer)
		return frame[:n], ok && address.Pkttype == unix.PACKET_OUTGOING
	}
}

func (d *diamond) tenants(t *testing.T) {
	t.Run("no request reaches a CE", func(t *testing.T) {
		next := sniff(t, d.ce1)
		d.pe1.Await(t, testbed.Healthy, "vpn 203.0.113.18 --pe 192.0.2.5 --label 501 --explicit-null"+patient)
		d.pe1.Expect(t, testbed.Healthy, "vpn 0.0.0.0/0 --pe 192.0.2.5 --label 500"+patient)
		expectHealthyTrace(t, d.Bed, "vpn 203.0.113.18 --pe 192.0.2.5 --label 501", straight)
		awaitTraffic(t, d.pe1.Namespace, "203.0.113.18")
		const protocolOffset = echo.EthernetHeaderLen + 9
		for frame, _ := next(); frame[13] != 0 || frame[protocolOffset] != unix.IPPROTO_ICMP; frame, _ = next() {
			if bytes.Contains(frame, d.pe1.RouterID.AsSlice()) {
				t.Fatalf("the CE got %x", frame)
			}
		}
	})
	t.Run("no request from a CE is answered", func(t *testing.T) {
		p := d.newPeer(t)
		for link, port := range map[string]string{lab.HostLink: "ce1", "circuit": "circuit"} {
			tenant := *p
			tenant.plugInto(t, d.ce1, link, d.pe2, port)
			tenant.send(t, askFor(pe2FEC, labelStack(255, 502)))
			p.sequence = tenant.send(t, askFor(pe2FEC, nil))
			if got := p.describe(p.settle(t)); got != "" {
				t.Errorf("requests that entered by %s got %s", port, got)
			}
		}
	})
}

// replays sends the requests of a 2004 router, with the lab's addresses for its own.
func (d *diamond) replays(t *testing.T) {
	dir := os.Getenv("LSP_PING_CAPTURES")
	if dir == "" {
		t.Skip("LSP_PING_CAPTURES is not set")
	}
	for _, name := range []string{"lspping-fec-ldp.pcap", "lspping-fec-rsvp.pcap"} {
		content, err := os.ReadFile(filepath.Join(dir, "tcpdump", name))
		labtest.Must(t, err)
		file, err := pcapgo.NewReader(bytes.NewReader(content))
		labtest.Must(t, err)
		p, codes := d.newPeer(t), []echo.ReturnCode{}
		for frame, _, err := file.ReadPacketData(); !errors.Is(err, io.EOF); frame, _, err = file.ReadPacketData() {
			labtest.Must(t, err)
			const pppHeader = 4
			labels, request, notEcho := echo.ParseMPLS(frame[pppHeader:], new([echo.MaxLabels]echo.LabelEntry), echo.IgnoreChecksums)
			if notEcho != nil || request.Dst.Port() != echo.Port {
				continue
			}
			request.Payload = bytes.ReplaceAll(request.Payload, []byte{12, 1, 1, 1}, []byte{192, 0, 2, 51})
			request.Payload = bytes.ReplaceAll(request.Payload, []byte{12, 4, 4, 4}, d.pe1.RouterID.AsSlice())
			p.inject(t, labels, request)
			codes = append(codes, p.receive(t).ReturnCode)
		}
		if !slices.Equal(codes, slices.Repeat([]echo.ReturnCode{echo.CodeEgress}, 5)) {
			t.Errorf("%s: the return codes are %d, want 3 five times", name, codes)
		}
	}
}
