package session

import (
	"context"
	"errors"
	"maps"
	"net"
	"net/netip"
	"syscall"
	"time"
)

const dialTimeout = 5 * time.Second

func (o *Options) dial(ctx context.Context, peer *Peer) (conn *net.TCPConn, err error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	dialer.SetMultipathTCP(false)
	if peer.LocalAddress.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(peer.LocalAddress, 0))
	}
	dialer.Control = func(_, _ string, raw syscall.RawConn) error {
		if peer.VRF != "" {
			if err := bindToVRF(raw, peer.VRF); err != nil {
				return err
			}
		}
		if peer.Password == "" {
			return nil
		}
		return setPassword(raw, peer.Address, peer.Password)
	}
	err = o.Enter(func() error {
		opened, err := dialer.DialContext(ctx, "tcp", netip.AddrPortFrom(peer.Address, peer.Port).String())
		conn, _ = opened.(*net.TCPConn)
		return err
	})
	return conn, err
}

// listener is a listening socket and the passwords that it holds.
type listener struct {
	*net.TCPListener
	configured netip.AddrPort
	passwords  map[netip.Addr]string
}

func (o *Options) listen(addr netip.AddrPort, passwords map[netip.Addr]string) (*listener, error) {
	l := &listener{configured: addr, passwords: make(map[netip.Addr]string)}
	// The passwords come first, so that no connection slips in without one.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error { return l.install(raw, passwords) }}
	config.SetMultipathTCP(false) // it excludes TCP MD5
	network := "tcp"
	if addr.Addr().Unmap().Is4() {
		network = "tcp4"
	}
	err := o.Enter(func() error {
		opened, err := config.Listen(context.Background(), network, addr.String())
		l.TCPListener, _ = opened.(*net.TCPListener)
		return err
	})
	if err != nil {
		return nil, err
	}
	return l, nil
}

// setPasswords replaces the passwords, or on error keeps the old ones.
func (l *listener) setPasswords(passwords map[netip.Addr]string) error {
	raw, err := l.SyscallConn()
	if err != nil {
		return err
	}
	old := maps.Clone(l.passwords)
	if err := l.install(raw, passwords); err != nil {
		return errors.Join(err, l.install(raw, old))
	}
	return nil
}

func (l *listener) install(raw syscall.RawConn, passwords map[netip.Addr]string) error {
	for peer, password := range passwords {
		if err := setPassword(raw, peer, password); err != nil {
			return err
		}
		l.passwords[peer] = password
	}
	for peer := range l.passwords {
		if _, keep := passwords[peer]; !keep {
			if err := setPassword(raw, peer, ""); err != nil {
				return err
			}
			delete(l.passwords, peer)
		}
	}
	return nil
}

func addrPortOf(addr net.Addr) netip.AddrPort {
	tcp, _ := addr.(*net.TCPAddr)
	both := tcp.AddrPort()
	return netip.AddrPortFrom(both.Addr().Unmap(), both.Port())
}
