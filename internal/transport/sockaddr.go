package transport

import (
	"encoding/binary"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rawAddr is room for any socket address used here, in the kernel's layout.
type rawAddr [unix.SizeofSockaddrInet6]byte

func (r *rawAddr) addrPort() netip.AddrPort {
	port := binary.BigEndian.Uint16(r[2:])
	if binary.NativeEndian.Uint16(r[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(r[4:8])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(r[8:24])), port)
}

// set stores to and returns the length of the address.
func (r *rawAddr) set(to netip.AddrPort) uint32 {
	*r = rawAddr{}
	binary.BigEndian.PutUint16(r[2:], to.Port())
	if to.Addr().Is4() {
		binary.NativeEndian.PutUint16(r[:], unix.AF_INET)
		*(*[4]byte)(r[4:]) = to.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	binary.NativeEndian.PutUint16(r[:], unix.AF_INET6)
	*(*[16]byte)(r[8:]) = to.Addr().As16()
	return unix.SizeofSockaddrInet6
}

func sockaddr(to netip.AddrPort) unix.Sockaddr {
	if to.Addr().Is4() {
		return &unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}
	}
	return &unix.SockaddrInet6{Addr: to.Addr().As16(), Port: int(to.Port())}
}

func addrPort(sa unix.Sockaddr) netip.AddrPort {
	switch sa := sa.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(sa.Addr), uint16(sa.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(sa.Addr), uint16(sa.Port))
	}
	return netip.AddrPort{}
}

// family holds the names that IPv4 and IPv6 give to the same socket options.
type family struct {
	domain, level                  int
	ttl, tos, recvErr, mtuDiscover int
	recvPacketInfo                 int
}

var (
	ipv4 = family{unix.AF_INET, unix.IPPROTO_IP, unix.IP_TTL, unix.IP_TOS, unix.IP_RECVERR, unix.IP_MTU_DISCOVER, unix.IP_PKTINFO}
	ipv6 = family{
		unix.AF_INET6, unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, unix.IPV6_TCLASS, unix.IPV6_RECVERR,
		unix.IPV6_MTU_DISCOVER, unix.IPV6_RECVPKTINFO,
	}
)

func familyOf(a netip.Addr) family {
	if a.Is4() {
		return ipv4
	}
	return ipv6
}

// ancillary is what the kernel tells about a received packet.
type ancillary struct {
	time  time.Time
	link  int
	local netip.Addr
	// notice is a struct sock_extended_err, followed by the offender's address.
	notice []byte
}

func parseAncillary(b []byte) (a ancillary) {
	for len(b) >= unix.SizeofCmsghdr {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&b[0]))
		size := int(h.Len)
		if size < unix.SizeofCmsghdr || size > len(b) {
			break
		}
		data := b[unix.CmsgLen(0):size]
		switch [2]int32{h.Level, h.Type} {
		case [2]int32{unix.SOL_SOCKET, unix.SCM_TIMESTAMPNS}:
			a.time = time.Unix((*unix.Timespec)(unsafe.Pointer(&data[0])).Unix())
		case [2]int32{unix.IPPROTO_IP, unix.IP_PKTINFO}:
			a.link, a.local = int(binary.NativeEndian.Uint32(data)), netip.AddrFrom4([4]byte(data[8:]))
		case [2]int32{unix.IPPROTO_IPV6, unix.IPV6_PKTINFO}:
			a.link, a.local = int(binary.NativeEndian.Uint32(data[16:])), netip.AddrFrom16([16]byte(data))
		case [2]int32{unix.IPPROTO_IP, unix.IP_RECVERR}, [2]int32{unix.IPPROTO_IPV6, unix.IPV6_RECVERR}:
			a.notice = data
		}
		b = b[min(len(b), unix.CmsgSpace(len(data))):]
	}
	return a
}

// appendControl appends one control message; b must have the room.
func appendControl(b []byte, level, kind int, data []byte) []byte {
	start := len(b)
	b = b[:start+unix.CmsgSpace(len(data))]
	h := (*unix.Cmsghdr)(unsafe.Pointer(&b[start]))
	h.Level, h.Type = int32(level), int32(kind)
	h.SetLen(unix.CmsgLen(len(data)))
	copy(b[start+unix.CmsgLen(0):], data)
	return b
}

// appendSource asks for from as the source address, leaving the interface to routing.
func appendSource(b []byte, from netip.Addr) []byte {
	var info [unix.SizeofInet6Pktinfo]byte
	if from.Is4() {
		*(*[4]byte)(info[4:]) = from.As4()
		return appendControl(b, unix.IPPROTO_IP, unix.IP_PKTINFO, info[:unix.SizeofInet4Pktinfo])
	}
	*(*[16]byte)(info[:]) = from.As16()
	return appendControl(b, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, info[:])
}

// appendOptions appends the control messages for a source address and a TOS, where given.
func (f family) appendOptions(b []byte, from netip.Addr, tos uint8) []byte {
	if from.IsValid() {
		b = appendSource(b, from)
	}
	if tos == 0 {
		return b
	}
	var value [4]byte
	binary.NativeEndian.PutUint32(value[:], uint32(tos))
	return appendControl(b, f.level, f.tos, value[:])
}
