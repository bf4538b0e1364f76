package transport

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// queuePatience is how long Send waits for room behind a slow link.
const queuePatience = time.Second

var (
	// ErrNotLocal means that a source address is not one of this host's.
	ErrNotLocal = errors.New("not an address of this host")
	// ErrQueueFull means that earlier datagrams are still waiting to leave this host.
	ErrQueueFull = errors.New("the send queue is full")
)

// Endpoint is the local end of a Client.
type Endpoint struct {
	Source netip.Addr
	// Port is any free one if zero.
	Port uint16
	// Device is the index of the VRF or link that the socket is confined to, or 0.
	Device int
	// AnyAddress also takes datagrams to this host's other addresses.
	AnyAddress bool
}

// Client is a prober's UDP socket. It never fragments, and it hears ICMP errors.
type Client struct {
	conn   *socket.Conn
	raw    syscall.RawConn
	family *family
	local  netip.AddrPort
	// control goes with each datagram; it names the source address and the uplink.
	control []byte
	// lastSent belongs to Receive.
	lastSent time.Time
	// reading holds from when Receive takes a datagram until it next finds none.
	reading atomic.Bool
}

// NewClient binds a free port on source, in the default VRF.
func NewClient(source netip.Addr) (*Client, error) { return OpenClient(Endpoint{Source: source}) }

// OpenClient binds an endpoint.
func OpenClient(e Endpoint) (*Client, error) {
	f := familyOf(e.Source)
	c := &Client{family: f}
	conn, err := e.bind(e.Source)
	if err == nil && e.AnyAddress {
		_ = conn.Close() // it has shown that the source is local
		c.control = f.control(Origin{Source: e.Source})
		conn, err = e.bind(unspecified(e.Source))
	}
	if errors.Is(err, unix.EADDRNOTAVAIL) {
		err = ErrNotLocal
	}
	if err != nil {
		return nil, fmt.Errorf("source %s: %w", e.Source, err)
	}
	// Without it, round trips count from the system call.
	_ = conn.SetsockoptInt(unix.SOL_SOCKET, unix.SO_TIMESTAMPING,
		unix.SOF_TIMESTAMPING_TX_SCHED|unix.SOF_TIMESTAMPING_SOFTWARE|unix.SOF_TIMESTAMPING_OPT_TSONLY)
	raw, errRaw := conn.SyscallConn()
	bound, errName := conn.Getsockname()
	if err := errors.Join(errRaw, errName, conn.SetReadBuffer(bufferSize), conn.SetWriteBuffer(bufferSize)); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	c.conn = conn
	c.raw = raw
	c.local = netip.AddrPortFrom(e.Source, addrPort(bound).Port())
	return c, nil
}

func (e Endpoint) bind(address netip.Addr) (*socket.Conn, error) {
	f := familyOf(address)
	return open(f.domain, sockaddr(netip.AddrPortFrom(address, e.Port)), onDevice(e.Device), withTimestamps,
		f.option(f.recvErr, 1), f.option(f.recvFragmentSize, 1),
		f.option(f.mtuDiscover, unix.IP_PMTUDISC_PROBE)) // whatever path MTU the kernel has learned
}

// Local returns the source address and port.
func (c *Client) Local() netip.AddrPort { return c.local }

// SetHeader sets the IP TTL and TOS of later datagrams.
func (c *Client) SetHeader(ttl, tos uint8) error {
	return errors.Join(c.conn.SetsockoptInt(c.family.level, c.family.ttl, int(ttl)),
		c.conn.SetsockoptInt(c.family.level, c.family.tos, int(tos)))
}

// SetUplink makes later datagrams leave by a link, or by the kernel's choice if that is 0.
// Replies are still taken from any.
func (c *Client) SetUplink(link int) {
	c.control = c.family.control(Origin{Source: c.local.Addr(), Device: link})
}

// Send sends one datagram, and tells when.
func (c *Client) Send(payload []byte, to netip.AddrPort) (sent time.Time, err error) {
	address := sockaddr(to)
	send := func(fd int) error {
		sent = time.Now()
		return unix.Sendmsg(fd, payload, c.control, address, 0)
	}
	sent = time.Now()
	if err := c.conn.SetWriteDeadline(sent.Add(queuePatience)); err != nil {
		return sent, err
	}
	err = c.conn.WriteFunc(context.Background(), "sendmsg", send)
	if err != nil {
		// The first attempt may only have reported the ICMP error of an earlier datagram.
		err = c.conn.WriteFunc(context.Background(), "sendmsg", send)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = ErrQueueFull
	}
	return sent, err
}

// Close ends Receive.
func (c *Client) Close() error { return c.conn.Close() }

// discardPort is where datagrams go whose only purpose is to consult the kernel (RFC 863).
const discardPort = 9

// SourceFor is SourceIn the default VRF.
func SourceFor(to netip.Addr) (netip.Addr, error) { return SourceIn(0, to) }

// SourceIn returns the source address that the kernel would choose towards to, in
// the VRF with an index. It sends nothing.
func SourceIn(vrf int, to netip.Addr) (netip.Addr, error) {
	conn, err := open(familyOf(to).domain, nil, onDevice(vrf))
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	if _, err := conn.Connect(context.Background(), sockaddr(netip.AddrPortFrom(to, discardPort))); err != nil {
		return netip.Addr{}, err
	}
	local, err := conn.Getsockname()
	return addrPort(local).Addr(), err
}
