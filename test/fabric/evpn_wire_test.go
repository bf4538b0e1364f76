package fabric_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// The requests of these tests are written out, so that they owe nothing to the
// product's encoder.
const (
	// askEVI10 is a Target FEC Stack with one EVI sub-TLV, for VNI 10.
	askEVI10 = "0001 000c  7bfc 0006 00000000000a 0000"
	// quietPeriod is how long nothing must come, once a later request is answered.
	quietPeriod = 200 * time.Millisecond
)

// rawRequest is an echo request with reply mode 2 and TLVs in hexadecimal.
func rawRequest(t *testing.T, sequence uint32, tlvs string) []byte {
	t.Helper()
	text := fmt.Sprintf("0001 0000 01 02 00 00 0000cafe %08x %032x %s", sequence, 0, tlvs)
	request, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	labtest.Must(t, err)
	return request
}

// A rawClient sends datagrams and reads echo replies.
type rawClient struct{ *net.UDPConn }

type rawReply []byte

func (r rawReply) code() uint8      { return r[6] }
func (r rawReply) sequence() uint32 { return binary.BigEndian.Uint32(r[12:]) }
func (r rawReply) tlvs() []byte     { return r[32:] }

func newRawClient(t *testing.T, ns *lab.Namespace, source netip.Addr) (c rawClient) {
	t.Helper()
	labtest.Must(t, ns.Do(func() (err error) {
		c.UDPConn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(source, 0)))
		return err
	}))
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func (c rawClient) address() netip.AddrPort { return netip.MustParseAddrPort(c.LocalAddr().String()) }

func (c rawClient) send(t *testing.T, to netip.Addr, port uint16, payload []byte) {
	t.Helper()
	_, err := c.WriteToUDPAddrPort(payload, netip.AddrPortFrom(to, port))
	labtest.Must(t, err)
}

// read returns the next reply, or nil if none comes in time.
func (c rawClient) read(t *testing.T, wait time.Duration) rawReply {
	t.Helper()
	labtest.Must(t, c.SetReadDeadline(time.Now().Add(wait)))
	buf := make([]byte, 2048)
	n, err := c.Read(buf)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	labtest.Must(t, err)
	if n < 32 || buf[4] != 2 {
		t.Fatalf("not an echo reply: %x", buf[:n])
	}
	return buf[:n]
}

// await requires that the next reply has a sequence number and return code.
func (c rawClient) await(t *testing.T, sequence uint32, code uint8) rawReply {
	t.Helper()
	reply := c.read(t, labtest.Patience)
	if reply == nil || reply.sequence() != sequence || reply.code() != code {
		t.Fatalf("want return code %d for request %d, got %x", code, sequence, reply)
	}
	return reply
}

func (c rawClient) expectNothing(t *testing.T) {
	t.Helper()
	if reply := c.read(t, quietPeriod); reply != nil {
		t.Errorf("request %d was answered with return code %d", reply.sequence(), reply.code())
	}
}

// innerDatagram addresses a request as RFC 8029 does inside a tunnel.
func innerDatagram(source netip.AddrPort, request []byte) *echo.Datagram {
	return &echo.Datagram{Src: source, Dst: netip.MustParseAddrPort("127.0.0.1:3503"), TTL: 1, Payload: request}
}

func inVNI10(t *testing.T, source netip.AddrPort, request []byte) []byte {
	t.Helper()
	packet, err := echo.AppendVXLAN(nil, echo.VXLAN{VNI: 10, Src: [6]byte{2, 0, 0, 0, 0, 1}}, innerDatagram(source, request))
	labtest.Must(t, err)
	return packet
}

// A wire reads and writes the frames of one link.
type wire struct{ *socket.Conn }

func tapLink(t *testing.T, ns *lab.Namespace, name string) (w wire) {
	t.Helper()
	all := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	link, err := ns.Netlink.LinkByName(name)
	labtest.Must(t, err)
	labtest.Must(t, ns.Do(func() (err error) {
		w.Conn, err = socket.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0, "packet", nil)
		return err
	}))
	t.Cleanup(func() { _ = w.Close() })
	labtest.Must(t, w.Bind(&unix.SockaddrLinklayer{Protocol: all, Ifindex: link.Attrs().Index}))
	return w
}

func (w wire) inject(t *testing.T, to, from net.HardwareAddr, datagram *echo.Datagram) {
	t.Helper()
	frame, err := echo.AppendIP(bytes.Join([][]byte{to, from, {0x08, 0x00}}, nil), datagram)
	labtest.Must(t, err)
	_, err = w.Write(frame)
	labtest.Must(t, err)
}

// protocols counts the IP packets seen so far by their protocol number.
func (w wire) protocols(t *testing.T) map[uint8]int {
	t.Helper()
	counts := map[uint8]int{}
	for frame := make([]byte, 2048); ; {
		labtest.Must(t, w.SetReadDeadline(time.Now().Add(quietPeriod)))
		_, err := w.Read(frame)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return counts
		}
		labtest.Must(t, err)
		switch binary.BigEndian.Uint16(frame[12:]) {
		case unix.ETH_P_IP:
			counts[frame[23]]++
		case unix.ETH_P_IPV6:
			counts[frame[20]]++
		}
	}
}
