package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// replyTTL is what RFC 8029 section 4.5 asks for.
const replyTTL = 255

// Packet is a received datagram or tapped packet. Data is valid until the next Read.
type Packet struct {
	Data []byte
	Time time.Time
	// Link is the index of the interface that showed it.
	Link int
	// Overflows counts the packets that the socket has had no room for so far.
	Overflows uint32
	// From and To are set by a Port.
	From netip.AddrPort
	To   netip.Addr
	// EtherType and LinkLocal are set by a Tap. LinkLocal marks a frame sent to
	// the MAC that probes use inside a tunnel.
	EtherType uint16
	LinkLocal bool
}

// Port is the responder's UDP socket for one address family.
type Port struct {
	family  *family
	conn    *unpolled
	batches interface {
		ReadBatch([]ipv4.Message, int) (int, error)
		WriteBatch([]ipv4.Message, int) (int, error)
	}
	// These belong to Read.
	messages [BatchSize]ipv4.Message
	packets  [BatchSize]Packet
}

// ErrNoFamily means that the kernel lacks the address family.
var ErrNoFamily = errors.New("address family not supported")

// Listen binds a UDP port; local is usually an unspecified address.
func Listen(local netip.AddrPort) (*Port, error) {
	port, err := listen(local)
	switch {
	case errors.Is(err, unix.EAFNOSUPPORT):
		return nil, ErrNoFamily
	case errors.Is(err, unix.EADDRINUSE):
		const inUse = "UDP port %d is in use; is another agent running? (ss -ulpn sport = :%[1]d): %w"
		return nil, fmt.Errorf(inUse, local.Port(), err)
	}
	return port, err
}

// InVRF binds the same port in a VRF. The two share it by SO_REUSEPORT, which
// Listen leaves off so that it fails beside another agent.
func (p *Port) InVRF(vrf int) (*Port, error) {
	shared := option{unix.SOL_SOCKET, unix.SO_REUSEPORT, 1}
	raw, err := p.conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	if err := setOptions(raw, shared); err != nil {
		return nil, err
	}
	return listen(p.Local(), shared, onDevice(vrf))
}

func listen(local netip.AddrPort, options ...option) (*Port, error) {
	f := familyOf(local.Addr())
	options = append(options, withTimestamps, withOverflows, f.option(f.recvPacketInfo, 1), f.option(f.ttl, replyTTL),
		option{unix.SOL_SOCKET, unix.SO_BROADCAST, 0}, // Go turns it on
		option{unix.SOL_SOCKET, unix.SO_RCVBUF, bufferSize}, option{unix.SOL_SOCKET, unix.SO_SNDBUF, bufferSize})
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		defer setOptions(raw, option{unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferSize}) //nolint:errcheck // for root only
		return setOptions(raw, options...)
	}}
	bound, err := config.ListenPacket(context.Background(), f.network, local.String())
	if err != nil {
		return nil, err
	}
	conn, err := unpoll(bound.(*net.UDPConn))
	if err != nil {
		return nil, err
	}
	p := &Port{family: f, conn: conn, batches: ipv4.NewPacketConn(conn)}
	if f == &inet6 {
		p.batches = ipv6.NewPacketConn(conn)
	}
	for i := range p.messages {
		p.messages[i] = ipv4.Message{Buffers: [][]byte{make([]byte, MaxPacket)}, OOB: make([]byte, controlSize)}
	}
	return p, nil
}

func setOptions(raw syscall.RawConn, options ...option) (err error) {
	closed := raw.Control(func(fd uintptr) {
		for _, o := range options {
			err = errors.Join(err, unix.SetsockoptInt(int(fd), o.level, o.name, o.value))
		}
	})
	return errors.Join(err, closed)
}

// Local returns the bound address and port.
func (p *Port) Local() netip.AddrPort { return p.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Read waits for datagrams. One goroutine may call it.
func (p *Port) Read() ([]Packet, error) {
	n, err := p.batches.ReadBatch(p.messages[:], unix.MSG_WAITFORONE)
	for err != nil && !p.conn.closed.Load() {
		time.Sleep(retryPause) // the kernel is short of memory
		n, err = p.batches.ReadBatch(p.messages[:], unix.MSG_WAITFORONE)
	}
	if p.conn.closed.Load() {
		return nil, net.ErrClosed
	}
	for i := range n {
		m := &p.messages[i]
		about := parseAncillary(m.OOB[:m.NN])
		from := m.Addr.(*net.UDPAddr).AddrPort()
		p.packets[i] = Packet{
			Data: m.Buffers[0][:m.N], Time: about.time, Link: about.link, Overflows: about.overflows,
			From: netip.AddrPortFrom(from.Addr().WithZone(""), from.Port()), To: about.local,
		}
	}
	return p.packets[:n], nil
}

// Close ends Read, and makes the port's outboxes fail.
func (p *Port) Close() error { return p.conn.Close() }
