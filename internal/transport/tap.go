package transport

import (
	"encoding/binary"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// Tap sees copies of the incoming packets, on any interface, that look like
// echo requests which no UDP socket would get: under labels, addressed to
// 127/8 or ::1, or inside VXLAN. One socket serves all interfaces so that the
// copies of a packet come in the order in which the kernel handled them.
type Tap struct {
	in      *receiver
	packets [BatchSize]Packet
}

// OpenTap taps requests to a UDP port. It needs CAP_NET_RAW.
func OpenTap(port uint16) (*Tap, error) {
	program, err := requestFilter(port)
	if err != nil {
		return nil, err
	}
	conn, err := open(unix.AF_PACKET, 0, nil, withTimestamps, option{unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1})
	if err != nil {
		return nil, fmt.Errorf("open a packet socket (needs CAP_NET_RAW): %w", err)
	}
	if err = errors.Join(conn.SetBPF(program), conn.SetReadBuffer(receiveBuffer)); err == nil {
		// Nothing is queued before this bind, so nothing gets past the filter.
		err = conn.Bind(&unix.SockaddrLinklayer{Protocol: networkOrder(unix.ETH_P_ALL)})
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("set up the packet tap: %w", err), conn.Close())
	}
	socket, err := detach(conn)
	if err != nil {
		return nil, fmt.Errorf("set up the packet tap: %w", err)
	}
	in, err := newReceiver(socket)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("set up the packet tap: %w", err), socket.close())
	}
	return &Tap{in: in}, nil
}

// Read waits for packets, which start after the link header. One goroutine may
// call it; it fails only after Close.
func (t *Tap) Read() ([]Packet, error) {
	n, err := t.in.receive()
	for i := range n {
		data, about := t.in.received(i)
		name := &t.in.names[i] // struct sockaddr_ll
		t.packets[i] = Packet{
			Data: data, Time: about.time,
			EtherType: binary.BigEndian.Uint16(name[2:]),
			Link:      int(binary.NativeEndian.Uint32(name[4:])),
			LinkLocal: name[10] == unix.PACKET_MULTICAST,
		}
	}
	return t.packets[:n], err
}

// Close ends Read.
func (t *Tap) Close() error { return t.in.socket.close() }

func networkOrder(v uint16) uint16 {
	return binary.NativeEndian.Uint16([]byte{byte(v >> 8), byte(v)})
}
