package transport

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mdlayher/socket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// Tap sees copies of the incoming packets of one EtherType, on any interface,
// that look like echo requests which no UDP socket would get: under labels,
// addressed to 127/8 or ::1, or inside VXLAN.
//
// A socket for one EtherType, unlike one for all, is served after the
// interface's ingress filters and its bridge. So it misses the requests that
// those filters drop, as it must, and costs bridged traffic nothing.
type Tap struct {
	in      *receiver
	packets [BatchSize]Packet
}

// OpenTap taps requests to a UDP port. It needs CAP_NET_RAW.
func OpenTap(etherType, port uint16) (*Tap, error) {
	program, err := requestFilter(port)
	if err != nil {
		return nil, err
	}
	conn, err := open(unix.AF_PACKET, 0, nil, withTimestamps)
	if err != nil {
		return nil, fmt.Errorf("open a packet socket (needs CAP_NET_RAW): %w", err)
	}
	in, err := startTap(conn, program, etherType)
	if err != nil {
		return nil, fmt.Errorf("set up the packet tap: %w", err)
	}
	return &Tap{in: in}, nil
}

// startTap closes conn in any case.
func startTap(conn *socket.Conn, program []bpf.RawInstruction, etherType uint16) (*receiver, error) {
	err := errors.Join(conn.SetBPF(program), conn.SetReadBuffer(receiveBuffer))
	if err == nil {
		// Nothing is queued before this bind, so nothing gets past the filter.
		err = conn.Bind(&unix.SockaddrLinklayer{Protocol: networkOrder(etherType)})
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	socket, err := detach(conn)
	if err != nil {
		return nil, err
	}
	in, err := newReceiver(socket)
	if err != nil {
		return nil, errors.Join(err, socket.close())
	}
	return in, nil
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
			LinkLocal: name[10] != unix.PACKET_HOST, // the filter has checked the MAC
		}
	}
	return t.packets[:n], err
}

// Close ends Read.
func (t *Tap) Close() error { return t.in.socket.close() }

func networkOrder(v uint16) uint16 {
	return binary.NativeEndian.Uint16([]byte{byte(v >> 8), byte(v)})
}
