package transport

import (
	"errors"
	"net"
	"sync"
	"time"
	"unsafe"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// descriptor is a socket outside the runtime's poller, which would wake an idle
// thread for every packet that comes or goes while a worker is busy anyway.
// Its readers wait on bells of their own.
type descriptor struct {
	// inUse is held for reading during a system call, so that the number is not closed under it.
	inUse  sync.RWMutex
	number int
	closed bool
	bells  []*bell
}

// detach takes a socket over, and closes conn in any case.
func detach(conn *socket.Conn) (*descriptor, error) {
	defer conn.Close()
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	d := &descriptor{}
	errControl := raw.Control(func(fd uintptr) { d.number, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	return d, errors.Join(err, errControl)
}

// use runs a system call on the socket, unless that is closed.
func (d *descriptor) use(call func(number int) error) error {
	d.inUse.RLock()
	defer d.inUse.RUnlock()
	if d.closed {
		return net.ErrClosed
	}
	return call(d.number)
}

// move calls recvmmsg or sendmmsg without waiting.
func (d *descriptor) move(trap uintptr, headers []mmsghdr) (moved int, err error) {
	err = d.use(func(number int) error {
		// The call never sleeps, so the scheduler need not hand the thread's work to another.
		n, _, errno := unix.RawSyscall6(trap, uintptr(number), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
		if errno != 0 {
			return errno
		}
		moved = int(n)
		return nil
	})
	return moved, err
}

// briefWait is the longest that waitBriefly keeps other goroutines off its processor.
const briefWait = 2 * time.Millisecond

// waitBriefly waits for a packet unknown to the scheduler, whose handing over of
// the thread's work costs more than the pause between two batches.
func (d *descriptor) waitBriefly() {
	_ = d.use(func(number int) error { // the next read tells what matters
		watched, limit := unix.PollFd{Fd: int32(number), Events: unix.POLLIN}, unix.NsecToTimespec(briefWait.Nanoseconds())
		_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&watched)), 1, uintptr(unsafe.Pointer(&limit)), 0, 0, 0)
		return nil
	})
}

// newBell returns a bell that is closed with the socket.
func (d *descriptor) newBell() (*bell, error) {
	d.inUse.Lock()
	defer d.inUse.Unlock()
	if d.closed {
		return nil, net.ErrClosed
	}
	b, err := openBell(d)
	if err == nil {
		d.bells = append(d.bells, b)
	}
	return b, err
}

func (d *descriptor) close() error {
	d.inUse.Lock()
	again := d.closed
	d.closed = true
	d.inUse.Unlock()
	if again {
		return nil
	}
	err := unix.Close(d.number)
	for _, b := range d.bells {
		err = errors.Join(err, b.epoll.Close())
	}
	return err
}
