package fec

import (
	"encoding/binary"
	"net/netip"
)

// AppendValue appends the value of f's sub-TLV, without header or padding.
// On an error it returns b as it was.
func (f FEC) AppendValue(b []byte) ([]byte, error) {
	if err := f.check(); err != nil {
		return b, err
	}
	if f.Type.IsEVPN() {
		return f.appendEVPN(b), nil
	}
	switch info := f.Type.info(); info.layout {
	case layoutUnknown:
		b = append(b, f.Raw...)
	case layoutPrefix:
		b = f.appendPrefix(b)
	case layoutVPN:
		b = f.appendPrefix(append(b, f.RD[:]...))
	case layoutSR:
		b = append(f.appendPrefix(b), byte(f.Protocol), 0, 0)
	case layoutRSVP:
		b = f.appendRSVP(b, info.addrLen)
	case layoutNil:
		b = binary.BigEndian.AppendUint32(b, uint32(f.Label)<<12)
	case layoutAdjacency:
		b = f.appendAdjacency(b)
	case layoutEVI:
		if !f.EVI.IsLabel {
			b = binary.BigEndian.AppendUint16(b, uint16(f.EVI.ID>>32))
		}
		b = binary.BigEndian.AppendUint32(b, uint32(f.EVI.ID))
	default:
		b = f.appendPseudowire(b)
	}
	return b, nil
}

// check reports what keeps f from being encoded.
func (f *FEC) check() error {
	switch f.Type.info().layout {
	case layoutUnknown, layoutMAC, layoutAD:
		return nil
	case layoutPrefix, layoutVPN, layoutSR, layoutEVPNPrefix:
		if !f.Prefix.IsValid() && !f.Wild.Has(FieldPrefix) {
			return errNoPrefix
		}
		if f.Prefix.IsValid() && f.Prefix.Addr().BitLen() != 8*f.addrLen() {
			return errFamily
		}
		return require(fits(f.addrLen(), f.Gateway), errFamily)
	case layoutRSVP, layoutMulticast:
		if !f.IP.IsValid() && !f.Wild.Has(FieldIP) {
			return errNoAddress
		}
		return require(fits(f.addrLen(), f.IP, f.RSVP.ExtendedTunnelID, f.RSVP.Sender), errFamily)
	case layoutNil:
		return require(uint64(f.Label) <= maxLabel, errLabel)
	case layoutEVI:
		if f.EVI.IsLabel {
			return require(f.EVI.ID <= maxLabel, errLabel)
		}
		return require(f.EVI.ID <= MaxEVI, errEVI)
	case layoutAdjacency:
		return f.Adjacency.check()
	default:
		return f.Pseudowire.check(f.addrLen())
	}
}

func require(ok bool, err error) error {
	if ok {
		return nil
	}
	return err
}

// addrLen is the size of f's addresses: its type's, or else that of those it holds.
func (f *FEC) addrLen() int {
	switch fixed := f.Type.info().addrLen; {
	case fixed != 0:
		return fixed
	case f.IP.Is6(), f.Prefix.Addr().Is6(), !f.Prefix.IsValid() && f.Gateway.Is6():
		return ipv6Len
	}
	return ipv4Len
}

// sentPrefix returns the address and length to put on the wire.
func (f *FEC) sentPrefix() (netip.Addr, byte) {
	switch {
	case !f.Prefix.IsValid():
		return netip.Addr{}, 0
	case f.Wild.Has(FieldPrefixLen):
		return f.Prefix.Addr(), byte(f.Prefix.Bits())
	}
	return f.Prefix.Masked().Addr(), byte(f.Prefix.Bits())
}

func (f *FEC) appendPrefix(b []byte) []byte {
	addr, bits := f.sentPrefix()
	return append(appendAddr(b, addr, f.addrLen()), bits)
}

func (f *FEC) appendRSVP(b []byte, size int) []byte {
	b = appendAddr(b, f.IP, size)
	b = binary.BigEndian.AppendUint32(b, uint32(f.RSVP.TunnelID))
	b = appendAddr(b, f.RSVP.ExtendedTunnelID, size)
	b = appendAddr(b, f.RSVP.Sender, size)
	return binary.BigEndian.AppendUint32(b, uint32(f.RSVP.LSPID))
}

// appendEVPN puts the tag before the ESI, the reverse of the BGP route (RFC 9489 §4).
func (f *FEC) appendEVPN(b []byte) []byte {
	size := f.addrLen()
	b = binary.BigEndian.AppendUint32(append(b, f.RD[:]...), f.Tag)
	if f.Type == TypeEVPNMulticast {
		return appendAddr(append(b, byte(8*size)), f.IP, size)
	}
	b = append(b, f.ESI[:]...)
	switch f.Type {
	case TypeEVPNMAC:
		b = append(append(b, 0, macBits), f.MAC[:]...)
		return appendAddr(append(b, 0, byte(f.IP.BitLen())), f.IP, f.IP.BitLen()/8)
	case TypeEVPNAD:
		return append(b, 0, 0)
	default:
		addr, bits := f.sentPrefix()
		return appendAddr(appendAddr(append(b, 0, bits), addr, size), f.Gateway, size)
	}
}
