package fec

import (
	"github.com/lsp-ping/lsp-ping/evpn"
)

const (
	macBits  = 48
	maxLabel = uint64(evpn.MaxLabel)

	eviLabelLen       = 4
	evpnPrefixIPv6Len = 56
)

// Decode overwrites f with the FEC of type t whose sub-TLV value, without
// header or padding, is value. Byte slices in f then point into value. An
// error matches [ErrMalformed].
func (f *FEC) Decode(t Type, value []byte) error {
	*f = FEC{Type: t}
	if !t.Known() {
		f.Raw = value
		return nil
	}
	r := reader{rest: value}
	if t.IsEVPN() {
		f.readEVPN(&r)
	} else {
		f.read(&r)
	}
	if len(r.rest) != 0 {
		r.fail(errLength)
	}
	return r.err
}

func (f *FEC) read(r *reader) {
	switch info := f.Type.info(); info.layout {
	case layoutPrefix:
		f.Prefix = r.prefix(info.addrLen)
	case layoutVPN:
		copy(f.RD[:], r.take(len(f.RD)))
		f.Prefix = r.prefix(info.addrLen)
	case layoutSR:
		f.Prefix = r.prefix(info.addrLen)
		f.Protocol = Protocol(r.uint8())
		r.skipIfLast(2) // senders older than RFC 8690 count it as padding
	case layoutRSVP:
		f.readRSVP(r, info.addrLen)
	case layoutNil:
		f.Label = evpn.Label(r.uint32() >> 12)
	case layoutAdjacency:
		f.readAdjacency(r)
	case layoutEVI:
		f.readEVI(r)
	default:
		f.readPseudowire(r)
	}
}

func (f *FEC) readRSVP(r *reader, size int) {
	f.IP = r.addr(size)
	r.take(2)
	f.RSVP.TunnelID = r.uint16()
	f.RSVP.ExtendedTunnelID = optional(r.addr(size))
	f.RSVP.Sender = optional(r.addr(size))
	r.take(2)
	f.RSVP.LSPID = r.uint16()
}

func (f *FEC) readEVI(r *reader) {
	f.EVI.IsLabel = len(r.rest) == eviLabelLen
	if !f.EVI.IsLabel {
		f.EVI.ID = uint64(r.uint16()) << 32
	}
	f.EVI.ID |= uint64(r.uint32())
	if f.EVI.IsLabel && f.EVI.ID > maxLabel {
		r.fail(errEVILabel)
	}
}

// readEVPN reads the FECs of RFC 9489 §4. That text states no length for most
// of them, so trailing zeros are accepted inside and outside the length.
func (f *FEC) readEVPN(r *reader) {
	total := len(r.rest)
	copy(f.RD[:], r.take(len(f.RD)))
	f.Tag = r.uint32()
	if f.Type != TypeEVPNMulticast {
		copy(f.ESI[:], r.take(len(f.ESI)))
	}
	switch f.Type {
	case TypeEVPNMAC:
		r.take(1)
		if r.uint8() != macBits {
			r.fail(errMACLen)
		}
		copy(f.MAC[:], r.take(len(f.MAC)))
		r.take(1)
		f.IP = r.sizedAddr()
	case TypeEVPNMulticast:
		if f.IP = r.sizedAddr(); !f.IP.IsValid() {
			r.fail(errIPLen)
		}
		r.skipIfLast(3)
	case TypeEVPNAD:
		r.skipIfLast(2)
	default:
		size := ipv4Len
		if total == evpnPrefixIPv6Len {
			size = ipv6Len
		}
		r.take(1)
		bits := r.uint8()
		f.Prefix = r.prefixFrom(r.addr(size), bits)
		f.Gateway = optional(r.addr(size))
	}
}
