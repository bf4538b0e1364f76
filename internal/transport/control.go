package transport

import (
	"encoding/binary"
	"net/netip"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// controlSize is room for all control messages of one packet.
const controlSize = 256

// ancillary is what the kernel tells about a received packet.
type ancillary struct {
	time         time.Time
	link         int
	local        netip.Addr
	fragmentSize int
	overflows    uint32
	// notice is a struct sock_extended_err, followed by the offender's address.
	notice []byte
}

// parseAncillary reads what x/net does not know (times, errors, counts), and the addresses with it in one pass.
func parseAncillary(b []byte) (a ancillary) {
	type kind [2]int32
	native := binary.NativeEndian
	for len(b) >= unix.SizeofCmsghdr {
		header, data, rest, err := unix.ParseOneSocketControlMessage(b)
		if err != nil {
			break
		}
		switch (kind{header.Level, header.Type}) {
		case kind{unix.SOL_SOCKET, unix.SCM_TIMESTAMPNS}:
			a.time = parseTimespec(data)
		case kind{unix.SOL_SOCKET, unix.SO_RXQ_OVFL}:
			a.overflows = native.Uint32(data)
		case kind{unix.IPPROTO_IP, unix.IP_PKTINFO}:
			a.link = int(native.Uint32(data))
			a.local = netip.AddrFrom4([4]byte(data[8:]))
		case kind{unix.IPPROTO_IPV6, unix.IPV6_PKTINFO}:
			a.link = int(native.Uint32(data[16:]))
			a.local = netip.AddrFrom16([16]byte(data))
		case kind{unix.IPPROTO_IP, unix.IP_RECVFRAGSIZE}, kind{unix.IPPROTO_IPV6, unix.IPV6_RECVFRAGSIZE}:
			a.fragmentSize = int(native.Uint32(data))
		case kind{unix.IPPROTO_IP, unix.IP_RECVERR}, kind{unix.IPPROTO_IPV6, unix.IPV6_RECVERR}:
			a.notice = data
		}
		b = rest
	}
	return a
}

// parseTimespec reads two words of the machine's size.
func parseTimespec(b []byte) time.Time {
	native := binary.NativeEndian
	if len(b) == 8 {
		return time.Unix(int64(native.Uint32(b)), int64(native.Uint32(b[4:])))
	}
	return time.Unix(int64(native.Uint64(b)), int64(native.Uint64(b[8:])))
}

// An Origin says how a datagram leaves. What is zero is left to the kernel.
type Origin struct {
	Source netip.Addr
	// Device is the index of the VRF or link that it is routed in.
	Device int
	TOS    uint8
}

// control returns the control messages that ask for o.
func (f *family) control(o Origin) []byte {
	if f == &inet6 {
		return (&ipv6.ControlMessage{Src: o.Source.AsSlice(), IfIndex: o.Device, TrafficClass: int(o.TOS)}).Marshal()
	}
	b := (&ipv4.ControlMessage{Src: o.Source.AsSlice(), IfIndex: o.Device}).Marshal()
	if o.TOS == 0 {
		return b
	}
	// x/net has no control message for the TOS of IPv4.
	header := unix.Cmsghdr{Level: unix.IPPROTO_IP, Type: unix.IP_TOS}
	header.SetLen(unix.CmsgLen(1))
	message := make([]byte, unix.CmsgSpace(1))
	_, _ = binary.Encode(message, binary.NativeEndian, header) // it fits
	message[unix.CmsgLen(0)] = o.TOS
	return append(b, message...)
}
