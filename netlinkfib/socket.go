package netlinkfib

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	// maxDatagram bounds one netlink datagram. A port with 4,094 mapped VLANs needs 150 KiB.
	maxDatagram = 256 << 10
	// batchDatagrams bounds the events that are applied under one hold of the lock.
	batchDatagrams = 128
)

var (
	errOverflow  = errors.New("netlink events were lost")
	errTruncated = fmt.Errorf("%w: longer than %d bytes", errMalformed, maxDatagram)
)

// eventSocket receives the kernel's announcements. The subscriptions of package
// netlink end at the first overflow, and keep no order among tables.
type eventSocket struct {
	conn   *socket.Conn
	raw    syscall.RawConn
	buffer []byte
}

func openEventSocket(stream *stream, receiveBuffer int) (*eventSocket, error) {
	conn, err := socket.Socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_ROUTE, "netlink", nil)
	if err != nil {
		return nil, err
	}
	raw, err := conn.SyscallConn()
	err = errors.Join(err, conn.SetReadBuffer(receiveBuffer), subscribe(conn, stream))
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &eventSocket{conn: conn, raw: raw, buffer: make([]byte, 2*maxDatagram)}, nil
}

func subscribe(conn *socket.Conn, stream *stream) error {
	if stream.filter != nil {
		program, err := bpf.Assemble(stream.filter)
		if err != nil {
			return err
		}
		if err := conn.SetBPF(program); err != nil {
			return err
		}
	}
	if err := conn.Bind(&unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return err
	}
	for _, group := range stream.groups {
		err := conn.SetsockoptInt(unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, group)
		// An older kernel refuses the groups of features that it lacks.
		if err != nil && !errors.Is(err, unix.EINVAL) {
			return err
		}
	}
	return nil
}

// read returns a batch of events, valid until the next call, and whether it
// emptied the queue. It never blocks.
func (s *eventSocket) read() (events []byte, drained bool, err error) {
	used := 0
	closed := s.raw.Control(func(fd uintptr) {
		for i := 0; i < batchDatagrams && used <= maxDatagram && err == nil && !drained; i++ {
			n, failure := unix.Read(int(fd), s.buffer[used:used+maxDatagram])
			switch {
			case failure == nil && n < maxDatagram:
				used += align(n)
			case failure == nil:
				err = errTruncated
			case errors.Is(failure, unix.EAGAIN):
				drained = true
			case errors.Is(failure, unix.ENOBUFS):
				err = errOverflow
			case !errors.Is(failure, unix.EINTR):
				err = failure
			}
		}
	})
	return s.buffer[:used], drained, errors.Join(err, closed)
}

// watch signals whenever there is something to read, until the socket is closed.
// It polls, because a peek would swallow the news of an overflow.
func (s *eventSocket) watch(ctx context.Context, readable chan<- struct{}) {
	fds := make([]unix.PollFd, 1)
	ready := func(fd uintptr) bool {
		fds[0] = unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}
		n, err := unix.Poll(fds, 0)
		return n > 0 || err != nil
	}
	for {
		// After an overflow the runtime's poller may refuse to wait until the next
		// event. Whether anything is wrong is for read to judge.
		if s.raw.Read(ready) != nil {
			time.Sleep(time.Millisecond)
		}
		select {
		case readable <- struct{}{}:
		case <-ctx.Done():
			return
		}
	}
}
