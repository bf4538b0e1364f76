package transport

import (
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A bell lets one goroutine wait for a descriptor on the runtime's poller, which
// is the cheapest way while requests are sparse. It is an epoll instance that
// holds the socket only while it is connected.
type bell struct {
	socket    *descriptor
	epoll     *os.File
	raw       syscall.RawConn
	number    int
	connected bool
}

func openBell(socket *descriptor) (*bell, error) {
	number, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	errMode := unix.SetNonblock(number, true) // which makes NewFile use the poller
	b := &bell{socket: socket, epoll: os.NewFile(uintptr(number), "epoll"), number: number}
	if b.raw, err = b.epoll.SyscallConn(); err != nil || errMode != nil {
		return nil, errors.Join(err, errMode, b.epoll.Close())
	}
	return b, nil
}

func (b *bell) connect(on bool) error {
	if on == b.connected {
		return nil
	}
	operation := unix.EPOLL_CTL_DEL
	if on {
		operation = unix.EPOLL_CTL_ADD
	}
	err := b.socket.use(func(socket int) error {
		return unix.EpollCtl(b.number, operation, socket, &unix.EpollEvent{Events: unix.EPOLLIN})
	})
	if err == nil {
		b.connected = on
	}
	return err
}

// until calls done now and after each arrival, until that reports true or the socket is closed.
func (b *bell) until(done func(uintptr) bool) error {
	if err := b.connect(true); err != nil {
		return err
	}
	return b.raw.Read(done)
}
