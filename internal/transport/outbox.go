package transport

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// Outbox gathers one goroutine's datagrams, at most BatchSize between flushes.
type Outbox struct {
	port     *Port
	messages []ipv4.Message
	slots    [BatchSize]slot
	// control asks for origin, which seldom changes from one datagram to the next.
	origin  Origin
	control []byte
}

// slot is the memory of one queued datagram.
type slot struct {
	data    [MaxPacket]byte
	buffers [1][]byte
	ip      [net.IPv6len]byte
	to      net.UDPAddr
}

// NewOutbox returns an outbox that sends from p.
func (p *Port) NewOutbox() *Outbox { return &Outbox{port: p} }

// Buffer returns an empty buffer of MaxPacket octets for the next datagram.
func (o *Outbox) Buffer() []byte { return o.slots[len(o.messages)].data[:0] }

// Queue adds a datagram. Its payload must not change before Flush.
func (o *Outbox) Queue(payload []byte, origin Origin, to netip.AddrPort) {
	if origin != o.origin {
		o.origin = origin
		o.control = o.port.family.control(origin)
	}
	s := &o.slots[len(o.messages)]
	s.buffers[0] = payload
	s.ip = to.Addr().As16()
	s.to = net.UDPAddr{IP: s.ip[:], Port: int(to.Port())}
	o.messages = append(o.messages, ipv4.Message{Buffers: s.buffers[:], OOB: o.control, Addr: &s.to})
}

// Flush sends what is queued, and tells how many the kernel refused and why. A full
// buffer is such a refusal: one dead next hop must not hold up other replies.
func (o *Outbox) Flush() (failed int, cause error) {
	for rest := o.messages; len(rest) > 0; {
		sent, err := o.port.batches.WriteBatch(rest, unix.MSG_DONTWAIT)
		if err != nil {
			cause = err
			failed++
			sent = 1
		}
		rest = rest[sent:]
	}
	o.messages = o.messages[:0]
	return failed, cause
}

// Send sends one datagram at once. Any goroutine may call it.
func (p *Port) Send(payload []byte, origin Origin, to netip.AddrPort) error {
	if p.conn.closed.Load() {
		return net.ErrClosed
	}
	message := ipv4.Message{Buffers: [][]byte{payload}, OOB: p.family.control(origin), Addr: net.UDPAddrFromAddrPort(to)}
	_, err := p.batches.WriteBatch([]ipv4.Message{message}, unix.MSG_DONTWAIT)
	return err
}

// SendOnce sends a datagram as a tunnel device would: within the route's MTU, and from a
// source port of the caller's choice unless that is in use. A TTL of 0 is the default.
func SendOnce(payload []byte, origin Origin, port uint16, ttl uint8, to netip.AddrPort) error {
	f := familyOf(to.Addr())
	options := []option{
		onDevice(origin.Device), f.option(f.mtuDiscover, unix.IP_PMTUDISC_DO), f.option(f.tos, int(origin.TOS)),
	}
	if ttl != 0 {
		options = append(options, f.option(f.ttl, int(ttl)))
	}
	source := cmp.Or(origin.Source, unspecified(to.Addr()))
	conn, err := open(f.domain, sockaddr(netip.AddrPortFrom(source, port)), options...)
	if errors.Is(err, unix.EADDRINUSE) {
		conn, err = open(f.domain, sockaddr(netip.AddrPortFrom(source, 0)), options...)
	}
	if errors.Is(err, unix.EADDRNOTAVAIL) {
		return ErrNotLocal
	}
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Sendto(context.Background(), payload, 0, sockaddr(to))
}
