package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

// Blocks and options of draft-ietf-opsawg-pcapng.
const (
	blockSection        = 0x0a0d0d0a
	blockInterface      = 1
	blockObsoletePacket = 2
	blockSimplePacket   = 3
	blockPacket         = 6
	byteOrderMagic      = 0x1a2b3c4d

	optionResolution = 9
	optionOffset     = 14

	blockFraming  = 12 // type, length, and the length again
	maxBlock      = 2 * snapLen
	maxInterfaces = 1 << 16
)

// leastBody is the size of the fixed fields of each block that is read.
var leastBody = map[uint32]int{blockSection: 16, blockInterface: 8, blockObsoletePacket: 20, blockSimplePacket: 4, blockPacket: 20}

type pcapng struct {
	in         chunks
	order      binary.ByteOrder
	interfaces []pcapngInterface
}

type pcapngInterface struct {
	link           linkType
	ticksPerSecond uint64
	offset         int64 // seconds
}

func (f *pcapng) next() (stored, error) {
	for {
		kind, body, err := f.block()
		switch {
		case err != nil:
		case kind == blockSection:
			f.interfaces = nil
		case kind == blockInterface:
			err = f.addInterface(body)
		case body != nil:
			return f.packet(kind, body)
		}
		if err != nil {
			return stored{}, err
		}
	}
}

// block returns no body for a kind that says nothing of packets.
func (f *pcapng) block() (kind uint32, body []byte, _ error) {
	b, err := f.in.first(blockFraming)
	if err != nil {
		return 0, nil, err
	}
	head := [blockFraming]byte(b)
	if binary.BigEndian.Uint32(head[:]) == blockSection {
		var known bool
		if f.order, known = orderOf(head[8:], byteOrderMagic); !known {
			return 0, nil, errors.New("a section has no byte order")
		}
	}
	kind, size := f.order.Uint32(head[:]), int64(f.order.Uint32(head[4:]))-blockFraming
	least, wanted := leastBody[kind]
	if size < int64(least) || size%4 != 0 || wanted && size > maxBlock {
		return 0, nil, fmt.Errorf("a block of type %d cannot have %d octets", kind, size+blockFraming)
	}
	if !wanted {
		_, err := io.CopyN(io.Discard, f.in, size)
		return kind, nil, unexpected(err)
	}
	rest, err := f.in.further(int(size))
	return kind, append(head[8:], rest...)[:size], err
}

func (f *pcapng) addInterface(body []byte) error {
	if len(f.interfaces) == maxInterfaces {
		return fmt.Errorf("more than %d interfaces", maxInterfaces)
	}
	added := pcapngInterface{link: linkType(f.order.Uint16(body)), ticksPerSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, length := f.order.Uint16(options), int(f.order.Uint16(options[2:]))
		if options = options[4:]; length > len(options) {
			return errors.New("an option is longer than its block")
		}
		switch {
		case code == optionResolution && length == 1:
			if added.ticksPerSecond = ticksPerSecond(options[0]); added.ticksPerSecond == 0 {
				return fmt.Errorf("the time resolution %#x is too fine", options[0])
			}
		case code == optionOffset && length == 8:
			added.offset = int64(f.order.Uint64(options))
		}
		options = options[(length+3)&^3:]
	}
	f.interfaces = append(f.interfaces, added)
	return nil
}

// ticksPerSecond reads a power of ten or, with the top bit, of two. It returns
// 0 beyond 64 bits.
func ticksPerSecond(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << (resolution & 0x7f)
	}
	if resolution > 19 {
		return 0
	}
	ticks := uint64(1)
	for range resolution {
		ticks *= 10
	}
	return ticks
}

func (f *pcapng) packet(kind uint32, body []byte) (stored, error) {
	var id uint32
	switch kind {
	case blockPacket:
		id = f.order.Uint32(body)
	case blockObsoletePacket:
		id = uint32(f.order.Uint16(body))
	}
	if uint64(id) >= uint64(len(f.interfaces)) {
		return stored{}, fmt.Errorf("a packet is from the undeclared interface %d", id)
	}
	from := f.interfaces[id]
	if kind == blockSimplePacket {
		return stored{link: from.link, data: body[4:][:min(f.order.Uint32(body), uint32(len(body)-4))]}, nil
	}
	length, data := f.order.Uint32(body[12:]), body[20:]
	if length > uint32(len(data)) {
		return stored{}, errors.New("a packet is longer than its block")
	}
	ticks := uint64(f.order.Uint32(body[4:]))<<32 | uint64(f.order.Uint32(body[8:]))
	return stored{link: from.link, time: from.time(ticks), data: data[:length]}, nil
}

func (i pcapngInterface) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%i.ticksPerSecond, 1e9)
	nanoseconds, _ := bits.Div64(high, low, i.ticksPerSecond)
	return time.Unix(int64(ticks/i.ticksPerSecond)+i.offset, int64(nanoseconds)).UTC()
}
