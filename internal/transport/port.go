package transport

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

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
	// From and To are set by an Inbox.
	From netip.AddrPort
	To   netip.Addr
	// EtherType and LinkLocal are set by a Tap. LinkLocal marks a frame sent to
	// the MAC that probes use inside VXLAN.
	EtherType uint16
	LinkLocal bool
}

// Port is the responder's UDP socket for one address family.
type Port struct {
	socket *descriptor
	family family
}

// ErrNoFamily means that the kernel lacks the address family.
var ErrNoFamily = errors.New("address family not supported")

// Listen binds a UDP port; local is usually an unspecified address.
func Listen(local netip.AddrPort) (*Port, error) {
	f := familyOf(local.Addr())
	options := []option{withTimestamps, {f.level, f.recvPacketInfo, 1}, {f.level, f.ttl, replyTTL}}
	if f == ipv6 {
		options = append(options, option{f.level, unix.IPV6_V6ONLY, 1})
	}
	conn, err := open(f.domain, 0, sockaddr(local), options...)
	switch {
	case errors.Is(err, unix.EAFNOSUPPORT):
		return nil, ErrNoFamily
	case errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("UDP port %d is in use; is another agent running? (ss -ulpn sport = :%[1]d): %w", local.Port(), err)
	case err != nil:
		return nil, fmt.Errorf("listen on UDP %s: %w", local, err)
	}
	if err := errors.Join(conn.SetReadBuffer(receiveBuffer), conn.SetWriteBuffer(receiveBuffer)); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	socket, err := detach(conn)
	if err != nil {
		return nil, fmt.Errorf("listen on UDP %s: %w", local, err)
	}
	return &Port{socket: socket, family: f}, nil
}

// Inbox receives one goroutine's datagrams.
type Inbox struct {
	in      *receiver
	packets [BatchSize]Packet
}

// NewInbox returns an inbox that reads from p. Each datagram goes to one of a port's inboxes.
func (p *Port) NewInbox() (*Inbox, error) {
	in, err := newReceiver(p.socket)
	return &Inbox{in: in}, err
}

// Read waits for datagrams. It fails only after the port is closed.
func (b *Inbox) Read() ([]Packet, error) {
	n, err := b.in.receive()
	for i := range n {
		data, about := b.in.received(i)
		b.packets[i] = Packet{Data: data, Time: about.time, Link: about.link, From: b.in.names[i].addrPort(), To: about.local}
	}
	return b.packets[:n], err
}

// Close makes the port's inboxes and outboxes fail.
func (p *Port) Close() error { return p.socket.close() }

// Outbox gathers one goroutine's datagrams, at most BatchSize between flushes.
type Outbox struct {
	family family
	out    *batch
	queued int
}

// NewOutbox returns an outbox that sends from p.
func (p *Port) NewOutbox() *Outbox { return &Outbox{family: p.family, out: newBatch(p.socket)} }

// Buffer returns the empty buffer of the next datagram.
func (o *Outbox) Buffer() []byte { return o.out.data[o.queued][:0] }

// Queue adds the size octets written to Buffer. An invalid from leaves the source to the kernel.
func (o *Outbox) Queue(size int, from netip.Addr, to netip.AddrPort, tos uint8) {
	control := o.family.appendOptions(o.out.control[o.queued][:0], from, tos)
	o.out.setLengths(o.queued, o.out.names[o.queued].set(to), size, len(control))
	o.queued++
}

// Flush sends what is queued, and tells how many the kernel refused and why.
func (o *Outbox) Flush() (failed int, cause error) {
	n := o.queued
	o.queued = 0
	return o.out.send(n)
}

// Send sends one datagram at once. Any goroutine may call it.
func (p *Port) Send(payload []byte, from netip.Addr, to netip.AddrPort, tos uint8) error {
	control := p.family.appendOptions(make([]byte, 0, controlSize), from, tos)
	return p.socket.use(func(number int) error { return unix.Sendmsg(number, payload, control, sockaddr(to), unix.MSG_DONTWAIT) })
}
