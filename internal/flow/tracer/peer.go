package tracer

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// namespaceOf returns the cookie of a socket's network namespace, or 0.
func namespaceOf(socket syscall.Conn) (cookie uint64) {
	withDescriptor(socket, func(fd int) {
		cookie, _ = unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	})
	return cookie
}

// credentialsOf returns the process at the other end of a socket.
func credentialsOf(socket syscall.Conn) (peer unix.Ucred) {
	withDescriptor(socket, func(fd int) {
		if found, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
			peer = *found
		}
	})
	return peer
}

func withDescriptor(socket syscall.Conn, use func(fd int)) {
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { use(int(fd)) })
	}
}
