package echo

import (
	"encoding/binary"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// ReturnPath is about the way from the responder back to the sender. A reply has
// it only if the request had, so a sender that includes it, even empty, also
// declares that it understands OverLimit.
type ReturnPath struct {
	Present bool
	// Copy concerns a second reply, which goes through the responder's tunnel.
	Copy CopyState
	// VNI is that of the copy. A request leaves it 0 for the VNI in which it travels.
	VNI evpn.VNI
	// Address is, in a request, the sender's own address, for when a twin shares
	// its source address. In a reply it is the outer source of the copy.
	Address netip.Addr
	// Port and TTL are those of the copy's outer header. A TTL of 0 is the kernel's default.
	Port uint16
	TTL  uint8

	// OverLimit means that the request arrived, and that the responder's rate
	// limit kept it from being validated. The return code is [CodeNone].
	OverLimit bool
	// Dropped means that the responder's own limits have lately cost this sender
	// requests without any answer, so loss proves nothing about the network.
	Dropped bool
}

// A CopyState asks for a copy of the reply through the tunnel, or tells what became of it.
type CopyState uint8

// The states of a copy.
const (
	CopyNone    CopyState = iota // none was asked for, or the request left no room or named no tunnel
	CopyWanted                   // in a request
	CopySent                     // in the reply
	CopyFailed                   // in the reply, whose diagnosis has the cause
	CopyCarried                  // in the copy itself
)

// String returns "none", "wanted", "sent", "failed" or "carried".
func (s CopyState) String() string {
	return nameOf([]string{"none", "wanted", "sent", "failed", "carried"}, "copy-", s)
}

const (
	returnPathOverLimit = 1 << iota
	returnPathDropped
)

const (
	returnPathLen = 8

	errReturnPath malformed = "the Return Path TLV is not 8, 12 or 24 octets long"
)

func (r *ReturnPath) decode(b []byte) error {
	if len(b) < returnPathLen {
		return errReturnPath
	}
	address := addrFrom(b[returnPathLen:])
	if len(b) != returnPathLen+addrLen(address) {
		return errReturnPath
	}
	*r = ReturnPath{
		Present:   true,
		OverLimit: b[0]&returnPathOverLimit != 0,
		Dropped:   b[0]&returnPathDropped != 0,
		Copy:      CopyState(b[1]),
		Port:      binary.BigEndian.Uint16(b[2:]),
		VNI:       evpn.VNI(binary.BigEndian.Uint32(b[4:]) >> 8),
		TTL:       b[7],
		Address:   address,
	}
	return nil
}

func (r *ReturnPath) append(b []byte, tlvType uint16) []byte {
	var flags byte
	if r.OverLimit {
		flags |= returnPathOverLimit
	}
	if r.Dropped {
		flags |= returnPathDropped
	}
	b, start := beginTLV(b, tlvType)
	b = append(b, flags, byte(r.Copy))
	b = binary.BigEndian.AppendUint16(b, r.Port)
	b = binary.BigEndian.AppendUint32(b, uint32(r.VNI)<<8|uint32(r.TTL))
	return endTLV(appendAddr(b, r.Address), start)
}
