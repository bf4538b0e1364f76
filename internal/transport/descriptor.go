package transport

import (
	"encoding/binary"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// briefWait is the longest that a wait under load keeps other goroutines off its processor.
const briefWait = 2 * time.Millisecond

// descriptor is a socket outside the runtime's poller, which would wake an idle
// thread for every packet that comes or goes while a worker is busy anyway.
type descriptor struct {
	// inUse is held for reading during a system call, so that no number is closed under it.
	inUse   sync.RWMutex
	closing atomic.Bool
	// closer is an eventfd that ends the waits.
	socket, closer int
}

// detach takes a socket over, and closes conn in any case.
func detach(conn *socket.Conn) (*descriptor, error) {
	defer conn.Close()
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	d := &descriptor{}
	if d.closer, err = unix.Eventfd(0, unix.EFD_CLOEXEC); err != nil {
		return nil, err
	}
	errControl := raw.Control(func(fd uintptr) { d.socket, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(err, errControl); err != nil {
		return nil, errors.Join(err, unix.Close(d.closer))
	}
	return d, nil
}

// move calls recvmmsg or sendmmsg without waiting.
func (d *descriptor) move(trap uintptr, headers []mmsghdr) (int, error) {
	d.inUse.RLock()
	defer d.inUse.RUnlock()
	if d.closing.Load() {
		return 0, net.ErrClosed
	}
	// The call never sleeps, so the scheduler need not hand the thread's work to another.
	moved, _, errno := unix.RawSyscall6(trap, uintptr(d.socket), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(moved), nil
}

// wait returns when there may be something to read, or after close. Under load
// it waits briefly and unknown to the scheduler, whose handing over of the
// thread's work would cost more than the pause between two batches.
func (d *descriptor) wait(underLoad bool) {
	d.inUse.RLock()
	defer d.inUse.RUnlock()
	watched := [...]unix.PollFd{{Fd: int32(d.socket), Events: unix.POLLIN}, {Fd: int32(d.closer), Events: unix.POLLIN}}
	// The results do not matter: the next read tells.
	switch {
	case d.closing.Load():
	case underLoad:
		limit := unix.NsecToTimespec(briefWait.Nanoseconds())
		_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&watched)), uintptr(len(watched)), uintptr(unsafe.Pointer(&limit)), 0, 0, 0)
	default:
		_, _ = unix.Ppoll(watched[:], nil, nil)
	}
}

func (d *descriptor) send(payload, control []byte, to unix.Sockaddr) error {
	d.inUse.RLock()
	defer d.inUse.RUnlock()
	if d.closing.Load() {
		return net.ErrClosed
	}
	return unix.Sendmsg(d.socket, payload, control, to, unix.MSG_DONTWAIT)
}

func (d *descriptor) close() error {
	if d.closing.Swap(true) {
		return nil
	}
	_, err := unix.Write(d.closer, binary.NativeEndian.AppendUint64(nil, 1))
	d.inUse.Lock()
	defer d.inUse.Unlock()
	return errors.Join(err, unix.Close(d.socket), unix.Close(d.closer))
}
