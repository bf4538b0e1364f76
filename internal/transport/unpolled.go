package transport

import (
	"errors"
	"net"
	"os"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

// unpolled is a UDP socket whose reads block in the kernel, for x/net's batches. Go's poller
// would wake a thread for each datagram that has left, which costs a quarter of a reply.
type unpolled struct {
	// UDPConn is closed. It gives x/net the kind and the address of the socket.
	*net.UDPConn
	file   *os.File
	closed atomic.Bool
}

// unpoll takes a socket out of Go's poller, and closes conn.
func unpoll(conn *net.UDPConn) (*unpolled, error) {
	defer conn.Close()
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	var copied int
	closed := raw.Control(func(fd uintptr) { copied, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err := errors.Join(err, closed); err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(copied, false); err != nil {
		return nil, errors.Join(err, unix.Close(copied))
	}
	return &unpolled{UDPConn: conn, file: os.NewFile(uintptr(copied), "lsp-ping")}, nil
}

func (u *unpolled) SyscallConn() (syscall.RawConn, error) { return u.file.SyscallConn() }

// Close ends a read too, which then returns empty datagrams.
func (u *unpolled) Close() error {
	u.closed.Store(true)
	raw, err := u.SyscallConn()
	if err != nil {
		return err
	}
	// Without a peer this reports ENOTCONN, but wakes the reader all the same.
	closed := raw.Control(func(fd uintptr) { _ = unix.Shutdown(int(fd), unix.SHUT_RD) })
	return errors.Join(closed, u.file.Close())
}
