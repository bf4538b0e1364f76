package transport

import (
	"context"
	"errors"
	"net/netip"
	"sync"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// maxCopies bounds the copies that one watch remembers; it is more than a probe's requests.
const maxCopies = 1 << 17

// A Copy tells how far the copy of a reply has come that the responder sent through its tunnel.
type Copy struct {
	// OnUnderlay means that it reached this host from Source by Uplink, in VNI and to UDP port Port.
	OnUnderlay bool
	Source     netip.Addr
	Uplink     int
	VNI        evpn.VNI
	Port       uint16
	// Decapsulated means that it came out of Device, past its ingress filters, as an IP packet of Size octets.
	// Device is the tunnel's, or that of a bridge that takes link-local frames for itself.
	Decapsulated bool
	Device       int
	Size         int
}

// Copies passes the copies that taps see to the probes that wait for them. The zero value is ready.
type Copies struct {
	mu      sync.Mutex
	watches map[uint32]*Watch

	// taps are those of TapCopies. An agent's responder has taps anyway, and each costs every packet.
	taps    []*Tap
	readers sync.WaitGroup
}

// TapCopies serves a prober that has no responder beside it. It needs CAP_NET_RAW.
func TapCopies(port uint16) (*Copies, error) {
	c := new(Copies)
	for _, etherType := range []uint16{echo.EtherTypeIPv4, echo.EtherTypeIPv6} {
		tap, err := OpenTap(etherType, port)
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c.taps = append(c.taps, tap)
		c.readers.Go(func() {
			for packets, err := tap.Read(); err == nil; packets, err = tap.Read() {
				for i := range packets {
					c.Offer(&packets[i])
				}
			}
		})
	}
	return c, nil
}

// Close releases the taps of TapCopies.
func (c *Copies) Close() (err error) {
	for _, tap := range c.taps {
		err = errors.Join(err, tap.Close())
	}
	c.readers.Wait()
	return err
}

// Offer reports whether a tapped packet is the copy of a reply, and notes it if a probe waits for it.
func (c *Copies) Offer(p *Packet) bool {
	outer, err := echo.ParseIP(p.Data, echo.IgnoreChecksums)
	inner := outer
	var tunnel echo.VXLAN
	decapsulated := outer.Dst.Addr().IsLoopback()
	if err == nil && !decapsulated {
		tunnel, inner, err = echo.ParseTunnel(outer.Payload, echo.IgnoreChecksums)
	}
	if err != nil {
		return false
	}
	header, err := echo.DecodeHeader(inner.Payload)
	if err != nil || header.Type != echo.Reply {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	w := c.watches[header.Handle]
	diverted := decapsulated && p.Link == LoopbackIndex // by a filter of the tunnel device
	if w == nil || diverted || len(w.seen) >= maxCopies {
		return true
	}
	seen := w.seen[header.Sequence]
	if decapsulated {
		seen.Decapsulated = true
		seen.Device = p.Link
		seen.Size = inner.HeaderLen() + len(inner.Payload)
	} else {
		seen.OnUnderlay = true
		seen.Source = outer.Src.Addr()
		seen.Uplink = p.Link
		seen.VNI = tunnel.VNI
		seen.Port = outer.Dst.Port()
	}
	w.seen[header.Sequence] = seen
	close(w.changed)
	w.changed = make(chan struct{})
	return true
}

// A Watch gathers the copies that have one sender's handle.
type Watch struct {
	copies *Copies
	handle uint32
	// copies.mu guards the rest.
	seen    map[uint32]Copy
	changed chan struct{}
}

// Watch starts to gather; call it before the first request is sent.
func (c *Copies) Watch(handle uint32) *Watch {
	w := &Watch{copies: c, handle: handle, seen: map[uint32]Copy{}, changed: make(chan struct{})}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.watches == nil {
		c.watches = map[uint32]*Watch{}
	}
	c.watches[handle] = w
	return w
}

// Await returns the copy with a sequence number once it is decapsulated, or what is known of it when ctx ends.
func (w *Watch) Await(ctx context.Context, sequence uint32) Copy {
	for {
		w.copies.mu.Lock()
		seen, changed := w.seen[sequence], w.changed
		w.copies.mu.Unlock()
		if seen.Decapsulated || ctx.Err() != nil {
			return seen
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// Close ends the gathering.
func (w *Watch) Close() {
	w.copies.mu.Lock()
	defer w.copies.mu.Unlock()
	delete(w.copies.watches, w.handle)
}
