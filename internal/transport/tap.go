package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"syscall"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// Tap sees copies of the incoming packets of one EtherType, on any interface,
// that look like echo messages which no UDP socket would get: under labels,
// addressed to 127/8 or ::1, or inside a tunnel.
//
// A socket for one EtherType, unlike one for all, is served after the
// interface's ingress filters and its bridge. So it misses the requests that
// those filters drop, as it must, and costs bridged traffic nothing.
type Tap struct {
	conn *socket.Conn
	raw  syscall.RawConn
	// These belong to Read.
	packets []Packet
	data    [BatchSize][MaxPacket]byte
	control [controlSize]byte
}

// OpenTap taps messages to a UDP port. It needs CAP_NET_RAW.
func OpenTap(etherType, port uint16) (*Tap, error) {
	program, err := requestFilter(port)
	if err != nil {
		return nil, err
	}
	conn, err := open(unix.AF_PACKET, nil, withTimestamps, withOverflows)
	if err != nil {
		return nil, fmt.Errorf("open a packet socket (needs CAP_NET_RAW): %w", err)
	}
	raw, err := conn.SyscallConn()
	err = errors.Join(err, conn.SetBPF(program), conn.SetReadBuffer(bufferSize))
	if err == nil {
		// Nothing is queued before this bind, so nothing gets past the filter.
		err = conn.Bind(&unix.SockaddrLinklayer{Protocol: networkOrder(etherType)})
	}
	if err != nil {
		return nil, fmt.Errorf("set up the packet tap: %w", errors.Join(err, conn.Close()))
	}
	return &Tap{conn: conn, raw: raw}, nil
}

// Read waits for packets, which start after the link header. One goroutine may call it.
func (t *Tap) Read() ([]Packet, error) {
	t.packets = t.packets[:0]
	err := readUntil(t.raw, t.drain)
	return t.packets, err
}

// drain takes the waiting packets one by one, since the batches of x/net lose a packet socket's addresses.
func (t *Tap) drain(fd uintptr) bool {
	for len(t.packets) < BatchSize {
		data := t.data[len(t.packets)][:]
		n, controlLen, _, from, err := unix.Recvmsg(int(fd), data, t.control[:], 0)
		link, ok := from.(*unix.SockaddrLinklayer)
		if err != nil || !ok {
			break
		}
		about := parseAncillary(t.control[:controlLen])
		t.packets = append(t.packets, Packet{
			Data: data[:n], Time: about.time, Link: link.Ifindex, Overflows: about.overflows,
			EtherType: networkOrder(link.Protocol),
			LinkLocal: link.Pkttype != unix.PACKET_HOST, // the filter has checked the MAC
		})
	}
	return len(t.packets) > 0
}

// Close ends Read.
func (t *Tap) Close() error { return t.conn.Close() }

func networkOrder(v uint16) uint16 {
	return binary.NativeEndian.Uint16([]byte{byte(v >> 8), byte(v)})
}
