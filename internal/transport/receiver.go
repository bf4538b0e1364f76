package transport

import (
	"errors"
	"net"

	"golang.org/x/sys/unix"
)

// A socket counts as under load for loadMemory reads after one of heavyBatch packets.
const (
	heavyBatch = BatchSize / 4
	loadMemory = 8
)

// receiver reads one goroutine's batches from a socket.
type receiver struct {
	*batch
	bell *bell
	// attempt is the bound method value of read, made once since that allocates.
	attempt func(uintptr) bool
	count   int
	load    int
	closed  bool
}

func newReceiver(socket *descriptor) (*receiver, error) {
	bell, err := socket.newBell()
	r := &receiver{batch: newBatch(socket), bell: bell}
	r.attempt = r.read
	return r, err
}

// receive waits for packets and returns their number. It fails only once the socket is closed.
func (r *receiver) receive() (int, error) {
	for i := range r.headers {
		r.setLengths(i, uint32(len(rawAddr{})), MaxPacket, controlSize)
	}
	for r.count = 0; r.count == 0 && !r.closed; {
		if r.load > 0 || r.bell.until(r.attempt) != nil { // also if the kernel has no memory for the bell
			r.readWithoutBell()
		}
	}
	if r.closed {
		return 0, net.ErrClosed
	}
	if r.load = max(r.load-1, 0); r.count >= heavyBatch {
		r.load = loadMemory
	}
	return r.count, nil
}

func (r *receiver) readWithoutBell() {
	_ = r.bell.connect(false) // if it stays connected, that only costs time
	if r.read(0) {
		return
	}
	if r.socket.waitBriefly(); !r.read(0) {
		r.load = 0
	}
}

// read reports false if the caller should wait for the socket.
func (r *receiver) read(uintptr) bool {
	var err error
	r.count, err = r.socket.move(unix.SYS_RECVMMSG, r.headers[:])
	r.closed = errors.Is(err, net.ErrClosed)
	return !errors.Is(err, unix.EAGAIN)
}

func (r *receiver) received(i int) ([]byte, ancillary) {
	h := &r.headers[i]
	return r.data[i][:h.length], parseAncillary(r.control[i][:h.Controllen])
}
