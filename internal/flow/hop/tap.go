package hop

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/mdlayher/socket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// maxSightings bounds the reads of one drain, which a tenant's live traffic would never end.
const maxSightings = 1024

// A tap sees a packet where no hook does: as it comes to a device, before the tc
// filters, and as it leaves, after them and after the queue.
type tap struct {
	conn *socket.Conn
	// arrived and left hold device indexes.
	arrived, left []int
}

// openTap needs CAP_NET_RAW.
func openTap(p packet.Packet) (*tap, error) {
	program, err := bpf.Assemble(filterFor(p))
	if err != nil {
		return nil, err
	}
	conn, err := socket.Socket(unix.AF_PACKET, unix.SOCK_DGRAM, 0, "packet", nil)
	if err != nil {
		return nil, err
	}
	err = conn.SetBPF(program)
	if err == nil {
		everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
		err = conn.Bind(&unix.SockaddrLinklayer{Protocol: everything})
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &tap{conn: conn}, nil
}

// filterFor passes one byte of a packet, in any of its forms.
func filterFor(p packet.Packet) []bpf.Instruction {
	var program []bpf.Instruction
	for _, form := range packet.Forms() {
		// Built from its end, since a mismatch skips all that follows.
		tests := []bpf.Instruction{bpf.RetConstant{Val: 1}}
		for _, field := range slices.Backward(p.SignatureIn(form)) {
			offset := field.Offset
			for word := range slices.Chunk(field.Value, 4) {
				var value uint32
				for _, octet := range word {
					value = value<<8 | uint32(octet)
				}
				tests = slices.Insert(tests, 0, []bpf.Instruction{
					bpf.LoadAbsolute{Off: uint32(offset), Size: len(word)},
					bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: value, SkipTrue: uint8(len(tests))},
				}...)
				offset += len(word)
			}
		}
		program = append(program, tests...)
	}
	return append(program, bpf.RetConstant{Val: 0})
}

func (t *tap) drain() error {
	raw, err := t.conn.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Control(func(fd uintptr) {
		for range maxSightings {
			_, from, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_DONTWAIT)
			link, ok := from.(*unix.SockaddrLinklayer)
			if err != nil || !ok {
				return
			}
			devices := &t.arrived
			if link.Pkttype == unix.PACKET_OUTGOING {
				devices = &t.left
			}
			if !slices.Contains(*devices, link.Ifindex) {
				*devices = append(*devices, link.Ifindex)
			}
		}
	})
}

// close does not wait for the kernel, which takes its time.
func (t *tap) close() { go t.conn.Close() }
