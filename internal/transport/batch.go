package transport

import (
	"errors"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

const (
	// BatchSize is the most packets that one system call moves.
	BatchSize = 32
	// MaxPacket is the longest packet that is read or written whole: a jumbo frame and its headers.
	MaxPacket = 10240

	controlSize   = 128
	receiveBuffer = 4 << 20
)

// mmsghdr is the kernel's struct mmsghdr. The batches of x/net allocate an
// address for each packet, which the packet path cannot afford.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// batch holds the buffers of one recvmmsg or sendmmsg call.
type batch struct {
	headers [BatchSize]mmsghdr
	vectors [BatchSize]unix.Iovec
	control [BatchSize][controlSize]byte
	names   [BatchSize]rawAddr
	data    [BatchSize][MaxPacket]byte

	socket *descriptor
}

func newBatch(socket *descriptor) *batch {
	b := &batch{socket: socket}
	for i := range b.headers {
		b.vectors[i].Base = &b.data[i][0]
		h := &b.headers[i]
		h.Name, h.Iov, h.Control = &b.names[i][0], &b.vectors[i], &b.control[i][0]
		h.SetIovlen(1)
	}
	return b
}

func (b *batch) setLengths(i int, name uint32, data, control int) {
	b.headers[i].Namelen = name
	b.headers[i].SetControllen(control)
	b.vectors[i].SetLen(data)
}

// send sends the first n packets, passing over each that the kernel refuses. A
// full buffer is such a refusal: one dead next hop must not hold up other replies.
func (b *batch) send(n int) (failed int, cause error) {
	for first := 0; first < n; {
		moved, err := b.socket.move(unix.SYS_SENDMMSG, b.headers[first:n])
		if err != nil {
			moved, cause = 1, err
			failed++
		}
		first += moved
	}
	return failed, cause
}

// option is an integer socket option.
type option struct{ level, name, value int }

// open makes a socket with options set, bound to local unless that is nil.
func open(domain, protocol int, local unix.Sockaddr, options ...option) (*socket.Conn, error) {
	conn, err := socket.Socket(domain, unix.SOCK_DGRAM, protocol, "lsp-ping", nil)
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

var withTimestamps = option{unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1}
