package transport

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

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
	// FragmentSize is the size of the largest fragment, or 0 if the datagram came whole.
	FragmentSize int
	Fault        Fault
	// MTU goes with TooBig.
	MTU int
}

// Receive waits for a datagram or an ICMP error. One goroutine may call it.
func (c *Client) Receive(buffer []byte) (d Datagram, err error) {
	control := make([]byte, controlSize)
	err = readUntil(c.raw, func(fd uintptr) bool {
		c.reading.Store(true)
		for {
			// The error queue comes first: it also tells when a request left.
			n, controlLen, _, from, err := unix.Recvmsg(int(fd), buffer, control, unix.MSG_ERRQUEUE)
			if err != nil {
				n, controlLen, _, from, err = unix.Recvmsg(int(fd), buffer, control, 0)
			}
			if errors.Is(err, unix.EAGAIN) {
				c.reading.Store(false)
				return false
			}
			if err != nil {
				continue // it only announces what is in the error queue
			}
			about := parseAncillary(control[:controlLen])
			d = Datagram{
				Data: buffer[:n], From: addrPort(from), Time: about.time, LastSent: c.lastSent,
				FragmentSize: about.fragmentSize,
			}
			if about.notice == nil {
				return true
			}
			var notice unix.SockExtendedErr
			size, _ := binary.Decode(about.notice, binary.NativeEndian, &notice)
			switch notice.Origin {
			case unix.SO_EE_ORIGIN_ICMP, unix.SO_EE_ORIGIN_ICMP6:
				d.readICMP(notice, about.notice[size:])
				return true
			case unix.SO_EE_ORIGIN_TIMESTAMPING:
				c.lastSent = about.time
			}
		}
	})
	return d, err
}

// HasUnread reports whether something has arrived that the caller of Receive has not come back from.
func (c *Client) HasUnread() bool {
	var waiting int
	_ = c.raw.Control(func(fd uintptr) { // a closed socket has nothing
		waiting, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
	})
	return waiting != 0 || c.reading.Load()
}

// ReceiveBefore is Receive with a deadline, which then stays.
func (c *Client) ReceiveBefore(buffer []byte, deadline time.Time) (Datagram, error) {
	if err := c.conn.SetReadDeadline(deadline); err != nil {
		return Datagram{}, err
	}
	return c.Receive(buffer)
}

// readICMP takes the kernel's notice of an ICMP error, and the socket address of its sender.
func (d *Datagram) readICMP(notice unix.SockExtendedErr, offender []byte) {
	from := netip.AddrFrom4([4]byte(offender[4:]))
	expired := ipv4.ICMPType(notice.Type) == ipv4.ICMPTypeTimeExceeded
	if notice.Origin == unix.SO_EE_ORIGIN_ICMP6 {
		from = netip.AddrFrom16([16]byte(offender[8:]))
		expired = ipv6.ICMPType(notice.Type) == ipv6.ICMPTypeTimeExceeded
	}
	d.From = netip.AddrPortFrom(from, 0)
	switch errno := unix.Errno(notice.Errno); {
	case expired:
		d.Fault = TimeExceeded
	case errno == unix.ECONNREFUSED:
		d.Fault = PortUnreachable
	case errno == unix.EMSGSIZE:
		d.Fault = TooBig
		d.MTU = int(notice.Info)
	default:
		d.Fault = Unreachable
	}
}
