package probe

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// answer is an echo reply or, with a fault, an ICMP error.
type answer struct {
	transport.Datagram
	to   netip.AddrPort
	read time.Time
	// sequence is 0 if an ICMP error quotes too little.
	sequence uint32
	message  echo.Message
}

func (a *answer) isICMP() bool { return a.Fault != transport.NoFault }

// passes reports whether there is a reply, and one that confirms the target.
func (a *answer) passes() bool { return a != nil && a.message.ReturnCode.Success() }

// size returns that of a reply's IP packet.
func (a *answer) size() int {
	return (&echo.Datagram{Src: a.From, Dst: a.to}).HeaderLen() + len(a.Data)
}

// read passes on what belongs to this sender (RFC 8029 section 4.6), until the socket is closed.
func (s *sender) read(client *transport.Client) error {
	buffer := buffers.take()
	defer buffers.giveBack(buffer)
	for {
		d, err := client.Receive(buffer[:])
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading replies: %w", err)
		}
		a := &answer{Datagram: d, to: client.Local(), read: time.Now()}
		a.Data = bytes.Clone(d.Data)
		if !s.identify(a) {
			continue
		}
		select {
		case s.answers <- a:
		case <-s.closing:
			return nil
		}
	}
}

// identify finds an answer's sequence number, and reports whether the answer is for this sender.
func (s *sender) identify(a *answer) bool {
	if a.isICMP() {
		_, after, found := bytes.Cut(a.Data, binary.BigEndian.AppendUint32(nil, s.handle))
		if found && len(after) >= 4 {
			a.sequence = binary.BigEndian.Uint32(after)
		}
		return true
	}
	if s.settings.CodePoints.Decode(a.Data, &a.message) != nil {
		return false
	}
	a.sequence = a.message.Sequence
	// A copy comes to the socket too where the kernel delivers it locally; the taps have counted it.
	return a.message.Type == echo.Reply && a.message.Handle == s.handle && a.message.ReturnPath.Copy != echo.CopyCarried
}

// requestOf returns the request that an answer is for, or nil.
func (s *sender) requestOf(a *answer) *request {
	if a.sequence == 0 && a.isICMP() {
		return s.lastSentFrom(a.to)
	}
	if a.sequence == 0 || a.sequence > uint32(len(s.requests)) {
		return nil
	}
	return s.requests[a.sequence-1]
}

func (s *sender) lastSentFrom(socket netip.AddrPort) *request {
	for i := len(s.requests) - 1; i >= 0; i-- {
		if req := s.requests[i]; s.clients[req.flow].Local() == socket {
			return req
		}
	}
	return nil
}

// roundTrip returns the time that a request and its reply spent on the path,
// and the time that the responder says it held them, as in TWAMP (RFC 5357).
// It goes by the kernel's times of sending and receiving, unless the wall clock has stepped.
func roundTrip(req *request, a *answer) (path, held time.Duration) {
	total := a.read.Sub(req.sent)
	if precise := a.Time.Sub(req.sent.Round(0)); precise > 0 && precise <= total {
		total = precise
		// A time outside the system call is another request's, or follows a wait for ARP, which counts.
		if queued := a.LastSent.Sub(req.sent.Round(0)); queued > 0 && queued < min(req.sending, total) {
			total -= queued
		}
	}
	held = a.message.Diagnosis.Held
	if held >= total {
		return total, 0
	}
	return total - held, held
}
