package transport

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Injector puts packets on a link, past the kernel's routing.
type Injector struct{ conn *socket.Conn }

// NewInjector needs CAP_NET_RAW. Its socket receives nothing.
func NewInjector() (*Injector, error) {
	conn, err := open(unix.AF_PACKET, nil)
	if err != nil {
		return nil, fmt.Errorf("labelled probes need CAP_NET_RAW; start the agent, or use --via udp: %w", err)
	}
	return &Injector{conn}, nil
}

// Send sends a packet to a neighbour; the kernel adds the link header.
func (i *Injector) Send(packet []byte, etherType uint16, link int, to evpn.MAC) error {
	addr := &unix.SockaddrLinklayer{Protocol: networkOrder(etherType), Ifindex: link, Halen: uint8(len(to))}
	copy(addr.Addr[:], to[:])
	return i.conn.Sendto(context.Background(), packet, unix.MSG_DONTWAIT, addr)
}

// Close releases the socket.
func (i *Injector) Close() error { return i.conn.Close() }

// Solicit makes the kernel resolve a neighbour, as any traffic would: it sends
// it an empty datagram that goes no further.
func Solicit(neighbor netip.Addr, link int) error {
	f := familyOf(neighbor)
	conn, err := open(f.domain, nil, onDevice(link), option{unix.SOL_SOCKET, unix.SO_DONTROUTE, 1}, f.option(f.ttl, 1))
	if err != nil {
		return err
	}
	err = conn.Sendto(context.Background(), nil, unix.MSG_DONTWAIT, sockaddr(netip.AddrPortFrom(neighbor, discardPort)))
	return errors.Join(err, conn.Close())
}
