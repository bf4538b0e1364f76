package localsocket

import (
	"fmt"
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// Peer names the process at the other end of a connection, for a log.
func Peer(conn *net.UnixConn) string {
	name := "an unknown local process"
	withDescriptor(conn, func(fd int) {
		if peer, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
			name = fmt.Sprintf("user %d, process %d", peer.Uid, peer.Pid)
		}
	})
	return name
}

// NamePeers returns a listener whose connections have their [Peer] as the remote
// address. Unlike a descriptor, that is still there behind any wrapper.
func NamePeers(listener *net.UnixListener) net.Listener { return namingListener{listener} }

type namingListener struct{ *net.UnixListener }

func (l namingListener) Accept() (net.Conn, error) {
	conn, err := l.AcceptUnix()
	if err != nil {
		return nil, err
	}
	return namedConn{Conn: conn, peer: &net.UnixAddr{Net: "unix", Name: Peer(conn)}}, nil
}

type namedConn struct {
	net.Conn
	peer net.Addr
}

func (c namedConn) RemoteAddr() net.Addr { return c.peer }

// Namespace returns the cookie of a socket's network namespace, or 0.
func Namespace(socket syscall.Conn) (cookie uint64) {
	withDescriptor(socket, func(fd int) {
		cookie, _ = unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	})
	return cookie
}

// withDescriptor does nothing with a socket that is closed.
func withDescriptor(socket syscall.Conn, use func(fd int)) {
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { use(int(fd)) })
	}
}
