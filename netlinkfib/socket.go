package netlinkfib

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/mdlayher/socket"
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

var eventGroups = []int{
	unix.RTNLGRP_LINK, unix.RTNLGRP_NEIGH,
	unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
	unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_MPLS_ROUTE,
	unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV6_NETCONF, unix.RTNLGRP_MPLS_NETCONF,
	unix.RTNLGRP_NEXTHOP, unix.RTNLGRP_BRVLAN, unix.RTNLGRP_TUNNEL,
}

func openSocket() (*socket.Conn, error) {
	conn, err := socket.Socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_ROUTE, "netlink", nil)
	if err != nil {
		return nil, err
	}
	if err := conn.Bind(&unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// eventSocket receives the kernel's announcements.
type eventSocket struct {
	conn   *socket.Conn
	raw    syscall.RawConn
	buffer []byte
}

func openEventSocket(receiveBuffer int) (*eventSocket, error) {
	conn, err := openSocket()
	if err != nil {
		return nil, err
	}
	raw, err := conn.SyscallConn()
	err = errors.Join(err, conn.SetReadBuffer(receiveBuffer))
	for _, group := range eventGroups {
		// An older kernel refuses the groups of features that it lacks.
		if failure := conn.SetsockoptInt(unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, group); !errors.Is(failure, unix.EINVAL) {
			err = errors.Join(err, failure)
		}
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &eventSocket{conn: conn, raw: raw, buffer: make([]byte, 2*maxDatagram)}, nil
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
		// The runtime's poller reports an overflow as an error too, so any
		// outcome is for read to judge.
		_ = s.raw.Read(ready)
		select {
		case readable <- struct{}{}:
		case <-ctx.Done():
			return
		}
	}
}
