package lab

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// Ping sends one ICMP echo request and waits for its reply. It is the truth
// that verdicts are compared with.
func (ns *Namespace) Ping(to netip.Addr, wait time.Duration) error {
	if err := ns.Do(func() error { return ping(to, wait) }); err != nil {
		return fmt.Errorf("%s: ping %s: %w", ns.Name, to, err)
	}
	return nil
}

func ping(to netip.Addr, wait time.Duration) error {
	network, request, reply := "ip4:1", icmp.Type(ipv4.ICMPTypeEcho), icmp.Type(ipv4.ICMPTypeEchoReply)
	if to.Is6() {
		network, request, reply = "ip6:58", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	conn, err := net.ListenPacket(network, "")
	if err != nil {
		return err
	}
	defer conn.Close()

	id := rand.IntN(1 << 16)
	packet, err := (&icmp.Message{Type: request, Body: &icmp.Echo{ID: id, Seq: 1}}).Marshal(nil)
	if err != nil {
		return err
	}
	if _, err := conn.WriteTo(packet, &net.IPAddr{IP: to.AsSlice()}); err != nil {
		return err
	}
	if err := conn.SetReadDeadline(time.Now().Add(wait)); err != nil {
		return err
	}
	for buf := make([]byte, 1500); ; {
		n, _, err := conn.ReadFrom(buf)
		if err != nil {
			return err
		}
		if m, err := icmp.ParseMessage(reply.Protocol(), buf[:n]); err == nil && m.Type == reply {
			if echo, ok := m.Body.(*icmp.Echo); ok && echo.ID == id {
				return nil
			}
		}
	}
}
