package probe

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// agentlessPE is what can be asked of a PE that runs no agent.
type agentlessPE struct {
	// address is its own in the EVI, if it advertises one that this PE reaches from source on svi.
	address, source netip.Addr
	svi             *netlinkfib.Link
}

// agentlessEchoes tells what became of the ICMP echoes to such a PE.
type agentlessEchoes struct{ underlay, tunnel echoFate }

type echoFate uint8

const (
	echoNotSent echoFate = iota
	echoAnswered
	echoLost
)

// echoAttempts is how often an ICMP echo is sent before its loss counts. The first may wait for ARP.
const echoAttempts = 3

func (s *sender) echoAgentless(ctx context.Context) {
	p, echoes := s.plan, &s.evidence.echoes
	if pe := p.agentless; pe.address.IsValid() {
		echoes.tunnel = s.echo(ctx, transport.Endpoint{Source: pe.source, Device: pe.svi.Index}, pe.address)
	}
	if echoes.tunnel != echoAnswered {
		echoes.underlay = s.echo(ctx, p.from, p.pe())
	}
	if echoes.underlay == echoLost && p.replyTo.IsValid() {
		// A twin may have had the replies.
		echoes.underlay = s.echo(ctx, transport.Endpoint{Source: p.replyTo, Device: p.from.Device}, p.pe())
	}
}

// echo sends ICMP echo requests through the kernel, as any traffic goes.
func (s *sender) echo(ctx context.Context, from transport.Endpoint, to netip.Addr) echoFate {
	conn, err := listenICMP(ctx, from)
	if err != nil {
		return echoNotSent // it takes CAP_NET_RAW
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	request, reply := icmp.Type(ipv4.ICMPTypeEcho), icmp.Type(ipv4.ICMPTypeEchoReply)
	if to.Is6() {
		request, reply = ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	token := []byte(rand.Text())
	for attempt := range echoAttempts {
		if !sleep(ctx, time.Until(s.reserveTurn(time.Now()))) {
			return echoNotSent
		}
		body := &icmp.Echo{ID: int(uint16(s.handle)), Seq: attempt + 1, Data: token}
		packet, _ := (&icmp.Message{Type: request, Body: body}).Marshal(nil) // an echo always encodes
		_ = conn.SetDeadline(time.Now().Add(s.Timeout.Std()))
		_, err := conn.WriteTo(packet, &net.IPAddr{IP: to.AsSlice()})
		if err == nil && awaitEcho(conn, reply, token) {
			return echoAnswered
		}
	}
	if ctx.Err() != nil {
		return echoNotSent
	}
	return echoLost
}

func listenICMP(ctx context.Context, from transport.Endpoint) (net.PacketConn, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var refused error
		err := raw.Control(func(fd uintptr) {
			refused = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, from.Device)
		})
		return errors.Join(err, refused)
	}}
	if from.Source.Is4() {
		return config.ListenPacket(ctx, "ip4:1", from.Source.String())
	}
	return config.ListenPacket(ctx, "ip6:58", from.Source.String())
}

// awaitEcho reads until the reply with the token comes, or the deadline.
func awaitEcho(conn net.PacketConn, reply icmp.Type, token []byte) bool {
	buffer := make([]byte, 256)
	for {
		n, _, err := conn.ReadFrom(buffer)
		if err != nil {
			return false
		}
		message, err := icmp.ParseMessage(reply.Protocol(), buffer[:n])
		if err == nil && message.Type == reply && bytes.HasSuffix(buffer[:n], token) {
			return true
		}
	}
}
