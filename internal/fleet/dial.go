package fleet

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

const (
	// connectTimeout lets TCP send its SYN again (RFC 6298 section 2.1). The handshake needs a busy agent's attention.
	connectTimeout   = 1500 * time.Millisecond
	handshakeTimeout = 3 * time.Second
	echoTimeout      = time.Second
)

var (
	// ErrSilent marks a member whose kernel took the connection, but whose agent did not answer.
	ErrSilent = errors.New("it is stopped, stuck or cut off")
	// ErrDeclined marks a member's answer that the request makes no sense on its PE.
	ErrDeclined = errors.New("declined")
)

// A connectError means that TCP made no connection.
type connectError struct{ error }

func (e connectError) Unwrap() error { return e.error }

// Dial returns a connection to a member that has shown the key. This PE needs none.
func (f *Fleet) Dial(ctx context.Context, member Member) (net.Conn, error) {
	if member.Self {
		client, server := net.Pipe()
		if !f.listener.offer(ctx, server) {
			return nil, net.ErrClosed
		}
		return client, nil
	}
	settings := f.settings.Load()
	if settings.Key == nil {
		return nil, ErrOff
	}
	dialer := f.dialer(member.PE)
	dialer.Timeout = connectTimeout
	conn, err := dialer.DialContext(ctx, "tcp", netip.AddrPortFrom(member.PE, settings.Port).String())
	if err != nil {
		return nil, connectError{err}
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	secured := tls.Client(conn, settings.Key.Client())
	if err := secured.HandshakeContext(ctx); err != nil {
		conn.Close()
		if ctx.Err() != nil {
			return nil, fmt.Errorf("no handshake within %s: %w", handshakeTimeout, ErrSilent)
		}
		return nil, err
	}
	return secured, nil
}

// dialer calls from the PE's own address, since other PEs need not have a route to that of an uplink.
func (f *Fleet) dialer(to netip.Addr) *net.Dialer {
	f.listener.mu.Lock()
	defer f.listener.mu.Unlock()
	for _, own := range f.listener.wanted {
		if own.Address.Is4() == to.Is4() {
			return &net.Dialer{LocalAddr: &net.TCPAddr{IP: own.Address.AsSlice()}, Control: own.joinVRF}
		}
	}
	return &net.Dialer{}
}

// Diagnose says why a call to a member failed.
func (f *Fleet) Diagnose(ctx context.Context, member Member, err error) finding.Finding {
	return f.faultOf(ctx, member.PE, trust.Explain(err)).On(member.PE)
}

func (f *Fleet) faultOf(ctx context.Context, pe netip.Addr, err error) finding.Fault {
	if _, unconnected := errors.AsType[connectError](err); unconnected && ctx.Err() == nil {
		return f.whyUnconnected(ctx, pe, err)
	}
	switch {
	case errors.Is(err, ErrOff):
		return finding.FleetOffHere(pe)
	case errors.Is(err, trust.ErrMismatch):
		return finding.FleetOtherKey(pe)
	case errors.Is(err, trust.ErrExpired):
		return finding.FleetKeyOutOfDate(pe, err.Error())
	case errors.Is(err, ErrSilent):
		return finding.FleetAgentSilent(pe)
	case errors.Is(err, ErrDeclined):
		return finding.FleetDeclined(pe, err.Error())
	}
	return finding.FleetCallFailed(pe, err.Error())
}

// whyUnconnected tells by an echo request whether the PE has an agent at all.
func (f *Fleet) whyUnconnected(ctx context.Context, pe netip.Addr, err error) finding.Fault {
	ctx, cancel := context.WithTimeout(ctx, echoTimeout)
	defer cancel()
	port := int(f.settings.Load().Port)
	refused := errors.Is(err, syscall.ECONNREFUSED)
	switch answers := f.fabric.AnswersEcho(ctx, pe); {
	case refused && answers:
		return finding.FleetOffThere(pe, port)
	case refused:
		return finding.FleetNoAgent(pe)
	case answers:
		return finding.FleetPortFiltered(pe, port)
	}
	return finding.FleetPEUnreachable(pe, port)
}
