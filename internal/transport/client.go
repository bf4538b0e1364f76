package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"syscall"
	"time"
	"unsafe"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// Client is a prober's UDP socket. It never fragments, and it hears ICMP errors.
type Client struct {
	conn   *socket.Conn
	raw    syscall.RawConn
	family family
	local  netip.AddrPort
	// lastSent belongs to Receive.
	lastSent time.Time
}

// Fault is the kind of an ICMP error.
type Fault uint8

// The ICMP errors that a prober tells apart.
const (
	NoFault Fault = iota
	TimeExceeded
	PortUnreachable
	TooBig
	Unreachable
)

// Datagram is what a Client received: a payload or, with a Fault, an ICMP error from From.
type Datagram struct {
	Data []byte
	From netip.AddrPort
	Time time.Time
	// LastSent is when the kernel last passed one of the client's datagrams to a device, if it told.
	LastSent time.Time
	Fault    Fault
	// MTU goes with TooBig.
	MTU int
}

// ErrNotLocal means that a source address is not one of this host's.
var ErrNotLocal = errors.New("not an address of this host")

// NewClient binds a free port on source.
func NewClient(source netip.Addr) (*Client, error) {
	f := familyOf(source)
	conn, err := open(f.domain, 0, sockaddr(netip.AddrPortFrom(source, 0)),
		withTimestamps, option{f.level, f.recvErr, 1}, option{f.level, f.mtuDiscover, unix.IP_PMTUDISC_PROBE})
	if errors.Is(err, unix.EADDRNOTAVAIL) {
		err = ErrNotLocal
	}
	if err != nil {
		return nil, fmt.Errorf("source %s: %w", source, err)
	}
	// Without it, round trips count from the system call.
	_ = conn.SetsockoptInt(unix.SOL_SOCKET, unix.SO_TIMESTAMPING,
		unix.SOF_TIMESTAMPING_TX_SCHED|unix.SOF_TIMESTAMPING_SOFTWARE|unix.SOF_TIMESTAMPING_OPT_TSONLY)
	raw, errRaw := conn.SyscallConn()
	local, errName := conn.Getsockname()
	if err := errors.Join(errRaw, errName); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &Client{conn: conn, raw: raw, family: f, local: addrPort(local)}, nil
}

// Local returns the bound address and port.
func (c *Client) Local() netip.AddrPort { return c.local }

// SetHeader sets the IP TTL and TOS of later datagrams.
func (c *Client) SetHeader(ttl, tos uint8) error {
	return errors.Join(c.conn.SetsockoptInt(c.family.level, c.family.ttl, int(ttl)),
		c.conn.SetsockoptInt(c.family.level, c.family.tos, int(tos)))
}

// Send sends one datagram, and tells when.
func (c *Client) Send(payload []byte, to netip.AddrPort) (sent time.Time, err error) {
	// The first attempt may only report the ICMP error of an earlier datagram.
	for range 2 {
		if closed := c.raw.Control(func(fd uintptr) { sent, err = sendTo(fd, payload, to) }); closed != nil {
			return time.Now(), closed
		}
		if err == nil {
			break
		}
	}
	return sent, err
}

// sendTo reads the clock as late as it can, and keeps the scheduler out of the time that is measured.
func sendTo(fd uintptr, payload []byte, to netip.AddrPort) (time.Time, error) {
	var name rawAddr
	size, sent := name.set(to), time.Now()
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(payload))), uintptr(len(payload)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&name)), uintptr(size))
	if errno != 0 {
		return sent, errno
	}
	return sent, nil
}

// Receive waits for a datagram or an ICMP error. One goroutine may call it; it fails only after Close.
func (c *Client) Receive(buffer []byte) (d Datagram, err error) {
	control := make([]byte, 2*controlSize)
	err = c.raw.Read(func(fd uintptr) bool {
		for {
			// The error queue comes first: it also tells when a request left.
			n, controlLen, _, from, err := unix.Recvmsg(int(fd), buffer, control, unix.MSG_DONTWAIT|unix.MSG_ERRQUEUE)
			if err != nil {
				n, controlLen, _, from, err = unix.Recvmsg(int(fd), buffer, control, unix.MSG_DONTWAIT)
			}
			if errors.Is(err, unix.EAGAIN) {
				return false
			} else if err != nil {
				continue // it only announces what is in the error queue
			}
			about := parseAncillary(control[:controlLen])
			d = Datagram{Data: buffer[:n], From: addrPort(from), Time: about.time, LastSent: c.lastSent}
			switch {
			case about.notice == nil || d.readICMP(about.notice):
				return true
			case about.notice[noticeOrigin] == unix.SO_EE_ORIGIN_TIMESTAMPING:
				c.lastSent = about.time
			}
		}
	})
	return d, err
}

// noticeOrigin is the offset of ee_origin in a struct sock_extended_err.
const noticeOrigin = 4

// readICMP reads a struct sock_extended_err. Timestamps and local errors, which Send has returned, give false.
func (d *Datagram) readICMP(b []byte) bool {
	const size, timeExceeded4, timeExceeded6 = 16, 11, 3
	errno, origin, kind := unix.Errno(binary.NativeEndian.Uint32(b)), b[noticeOrigin], b[5]
	switch {
	case origin != unix.SO_EE_ORIGIN_ICMP && origin != unix.SO_EE_ORIGIN_ICMP6:
		return false
	case origin == unix.SO_EE_ORIGIN_ICMP && kind == timeExceeded4, origin == unix.SO_EE_ORIGIN_ICMP6 && kind == timeExceeded6:
		d.Fault = TimeExceeded
	case errno == unix.ECONNREFUSED:
		d.Fault = PortUnreachable
	case errno == unix.EMSGSIZE:
		d.Fault, d.MTU = TooBig, int(binary.NativeEndian.Uint32(b[8:]))
	default:
		d.Fault = Unreachable
	}
	var offender rawAddr
	copy(offender[:], b[size:])
	d.From = offender.addrPort()
	return true
}

// Close ends Receive.
func (c *Client) Close() error { return c.conn.Close() }

// discardPort is where datagrams go whose only purpose is to consult the kernel (RFC 863).
const discardPort = 9

// SourceFor returns the source address that the kernel would choose towards to. It sends nothing.
func SourceFor(to netip.Addr) (netip.Addr, error) {
	fd, err := unix.Socket(familyOf(to).domain, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return netip.Addr{}, err
	}
	defer func() { _ = unix.Close(fd) }()
	if err := unix.Connect(fd, sockaddr(netip.AddrPortFrom(to, discardPort))); err != nil {
		return netip.Addr{}, err
	}
	local, err := unix.Getsockname(fd)
	return addrPort(local).Addr(), err
}
