package transport

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

const (
	// BatchSize is the most packets that one read returns, or one flush sends.
	BatchSize = 32
	// MaxPacket is the longest packet that is read or written whole: a jumbo frame and its headers.
	MaxPacket = 10240

	// LoopbackIndex is the index of the loopback device in every network namespace, whatever its name.
	LoopbackIndex = 1

	// bufferSize is asked for each socket's queues; without CAP_NET_ADMIN, rmem_max and wmem_max cap it.
	bufferSize = 4 << 20
	// retryPause is the wait of a reader that the poller cannot wake.
	retryPause = time.Millisecond
)

// option is an integer socket option.
type option struct{ level, name, value int }

var (
	withTimestamps = option{unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1}
	withOverflows  = option{unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1}
)

// onDevice confines a socket to a link or VRF; 0 is none.
func onDevice(index int) option { return option{unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, index} }

// open makes a socket with options set, bound to local unless that is nil.
func open(domain int, local unix.Sockaddr, options ...option) (*socket.Conn, error) {
	conn, err := socket.Socket(domain, unix.SOCK_DGRAM, 0, "lsp-ping", nil)
	if err != nil {
		return nil, err
	}
	for _, o := range options {
		err = errors.Join(err, conn.SetsockoptInt(o.level, o.name, o.value))
	}
	if err == nil && local != nil {
		err = conn.Bind(local)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// readUntil calls done now and after each arrival, until that reports true.
//
// Go's poller refuses to wait on a socket whose last event was EPOLLERR alone ("not
// pollable"). A timestamp or an ICMP error causes one while the send queue is more
// than half full. Such a socket is sound, so it is polled until the next event.
func readUntil(conn syscall.RawConn, done func(fd uintptr) bool) error {
	for err := conn.Read(done); err != nil; err = conn.Read(done) {
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
		var finished bool
		if conn.Control(func(fd uintptr) { finished = done(fd) }) != nil {
			return net.ErrClosed
		}
		if finished {
			break
		}
		time.Sleep(retryPause)
	}
	return nil
}

// family holds the names that IPv4 and IPv6 give to the same socket options.
type family struct {
	network                                   string
	domain, level                             int
	ttl, tos, mtuDiscover                     int
	recvErr, recvPacketInfo, recvFragmentSize int
}

var (
	inet4 = family{
		network: "udp4", domain: unix.AF_INET, level: unix.IPPROTO_IP,
		ttl: unix.IP_TTL, tos: unix.IP_TOS, mtuDiscover: unix.IP_MTU_DISCOVER,
		recvErr: unix.IP_RECVERR, recvPacketInfo: unix.IP_PKTINFO, recvFragmentSize: unix.IP_RECVFRAGSIZE,
	}
	inet6 = family{
		network: "udp6", domain: unix.AF_INET6, level: unix.IPPROTO_IPV6,
		ttl: unix.IPV6_UNICAST_HOPS, tos: unix.IPV6_TCLASS, mtuDiscover: unix.IPV6_MTU_DISCOVER,
		recvErr: unix.IPV6_RECVERR, recvPacketInfo: unix.IPV6_RECVPKTINFO, recvFragmentSize: unix.IPV6_RECVFRAGSIZE,
	}
)

func familyOf(a netip.Addr) *family {
	if a.Is4() {
		return &inet4
	}
	return &inet6
}

func (f *family) option(name, value int) option { return option{f.level, name, value} }

func sockaddr(to netip.AddrPort) unix.Sockaddr {
	if to.Addr().Is4() {
		return &unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}
	}
	return &unix.SockaddrInet6{Addr: to.Addr().As16(), Port: int(to.Port())}
}

func addrPort(sa unix.Sockaddr) netip.AddrPort {
	switch sa := sa.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(sa.Addr), uint16(sa.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(sa.Addr), uint16(sa.Port))
	}
	return netip.AddrPort{}
}

// unspecified returns the unspecified address of a's family.
func unspecified(a netip.Addr) netip.Addr { return netip.PrefixFrom(a, 0).Masked().Addr() }
