package fec

import (
	"bytes"
	"encoding/binary"
	"math"
	"net/netip"
)

// Pseudowire identifies a pseudowire or an L2 VPN endpoint (RFC 8029 §3.2.7-3.2.12).
type Pseudowire struct {
	Type uint16 // the encapsulation; every type has it
	// Sender and Remote are the PEs of FEC 128 and 129. TypePW128Old has no Sender.
	Sender, Remote       netip.Addr
	ID                   uint32     // FEC 128
	SenderVE, ReceiverVE uint16     // TypeL2VPN, which also has [FEC.RD]
	AGI, SAII, TAII      Identifier // FEC 129
}

// An Identifier names an attachment group or an attachment circuit of FEC 129.
type Identifier struct {
	Type  uint8
	Value []byte // at most 255 octets
}

func (id Identifier) equal(other Identifier) bool {
	return id.Type == other.Type && bytes.Equal(id.Value, other.Value)
}

func (p *Pseudowire) equal(c *Pseudowire) bool {
	return p.Type == c.Type && p.ID == c.ID &&
		sameOptional(p.Sender, c.Sender) && sameOptional(p.Remote, c.Remote) &&
		p.SenderVE == c.SenderVE && p.ReceiverVE == c.ReceiverVE &&
		p.AGI.equal(c.AGI) && p.SAII.equal(c.SAII) && p.TAII.equal(c.TAII)
}

func (p *Pseudowire) check(addrLen int) error {
	if max(len(p.AGI.Value), len(p.SAII.Value), len(p.TAII.Value)) > math.MaxUint8 {
		return errIdentifier
	}
	return require(fits(addrLen, p.Sender, p.Remote), errFamily)
}

func (f *FEC) readPseudowire(r *reader) {
	p, info := &f.Pseudowire, f.Type.info()
	switch info.layout {
	case layoutL2VPN:
		copy(f.RD[:], r.take(len(f.RD)))
		p.SenderVE, p.ReceiverVE = r.uint16(), r.uint16()
	case layoutPW128Old:
		p.Remote, p.ID = r.addr(info.addrLen), r.uint32()
	case layoutPW128:
		p.Sender, p.Remote, p.ID = r.addr(info.addrLen), r.addr(info.addrLen), r.uint32()
	default:
		p.Sender, p.Remote = r.addr(info.addrLen), r.addr(info.addrLen)
	}
	p.Type = r.uint16()
	if info.layout == layoutPW129 {
		p.AGI, p.SAII, p.TAII = r.identifier(), r.identifier(), r.identifier()
	}
}

func (r *reader) identifier() Identifier {
	return Identifier{Type: r.uint8(), Value: r.take(int(r.uint8()))}
}

func (f *FEC) appendPseudowire(b []byte) []byte {
	p, info := &f.Pseudowire, f.Type.info()
	switch info.layout {
	case layoutL2VPN:
		b = binary.BigEndian.AppendUint16(append(b, f.RD[:]...), p.SenderVE)
		b = binary.BigEndian.AppendUint16(b, p.ReceiverVE)
	case layoutPW128Old:
		b = binary.BigEndian.AppendUint32(appendAddr(b, p.Remote, info.addrLen), p.ID)
	case layoutPW128:
		b = appendAddr(appendAddr(b, p.Sender, info.addrLen), p.Remote, info.addrLen)
		b = binary.BigEndian.AppendUint32(b, p.ID)
	default:
		b = appendAddr(appendAddr(b, p.Sender, info.addrLen), p.Remote, info.addrLen)
	}
	b = binary.BigEndian.AppendUint16(b, p.Type)
	if info.layout == layoutPW129 {
		for _, id := range [...]Identifier{p.AGI, p.SAII, p.TAII} {
			b = append(append(b, id.Type, byte(len(id.Value))), id.Value...)
		}
	}
	return b
}
