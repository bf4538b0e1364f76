package fec

import (
	"encoding/hex"
	"math/bits"
	"net/netip"
	"strconv"
)

// String returns the type's name and then each field in wire order, with * for
// a wild one:
//
//	evpn-mac rd=* tag=0 esi=* mac=02:00:00:00:aa:01 ip=198.51.100.7
//	vpn-ipv4 rd=65000:1 prefix=203.0.113.7/*
//
// An optional address that is unset is left out.
func (f FEC) String() string { return string(f.appendText(make([]byte, 0, 128))) }

// AppendText appends the form of [FEC.String] without allocating. It never fails.
func (f FEC) AppendText(b []byte) ([]byte, error) { return f.appendText(b), nil }

// MarshalText returns the form of [FEC.String].
func (f FEC) MarshalText() ([]byte, error) { return f.appendText(nil), nil }

func (f *FEC) appendText(b []byte) []byte {
	b = f.Type.appendName(b)
	switch l := f.Type.info().layout; {
	case l == layoutUnknown:
		return hex.AppendEncode(appendKey(b, "value"), f.Raw)
	case l == layoutNil:
		return appendNumber(b, "label", uint64(f.Label))
	case l == layoutEVI && f.EVI.IsLabel:
		return appendNumber(b, "label", f.EVI.ID)
	case l == layoutEVI:
		return appendNumber(b, "id", f.EVI.ID)
	case l == layoutAdjacency:
		return f.appendAdjacencyText(b)
	case f.Type.IsPseudowire():
		return f.appendPseudowireText(b)
	}
	for _, field := range wireOrder[f.Type.info().layout] {
		b = f.appendField(b, field)
	}
	return b
}

func (f *FEC) appendField(b []byte, field Fields) []byte {
	key := f.Type.key(field)
	switch {
	case field == FieldPrefixLen:
		return b
	case field == FieldPrefix:
		return f.appendPrefixText(appendKey(b, key))
	case f.Wild.Has(field):
		return append(appendKey(b, key), '*')
	}
	switch field {
	case FieldRD:
		b, _ = f.RD.AppendText(appendKey(b, key))
	case FieldTag:
		b = appendNumber(b, key, uint64(f.Tag))
	case FieldESI:
		b, _ = f.ESI.AppendText(appendKey(b, key))
	case FieldMAC:
		b, _ = f.MAC.AppendText(appendKey(b, key))
	case FieldIP:
		b = appendAddrText(b, key, f.IP)
	case FieldGateway:
		b = appendAddrText(b, key, optional(f.Gateway))
	case FieldProtocol:
		b = f.Protocol.appendText(appendKey(b, key))
	case FieldTunnelID:
		b = appendNumber(b, key, uint64(f.RSVP.TunnelID))
	case FieldExtendedTunnelID:
		b = appendAddrText(b, key, f.RSVP.ExtendedTunnelID)
	case FieldSender:
		b = appendAddrText(b, key, f.RSVP.Sender)
	default:
		b = appendNumber(b, key, uint64(f.RSVP.LSPID))
	}
	return b
}

// key is what the text form calls a field of t.
func (t Type) key(field Fields) string {
	switch l := t.info().layout; {
	case field == FieldIP && l == layoutMulticast:
		return "originator"
	case field == FieldIP && l == layoutRSVP:
		return "endpoint"
	}
	return fieldNames[bits.TrailingZeros16(uint16(field))]
}

func (f *FEC) appendPrefixText(b []byte) []byte {
	switch {
	case f.Wild.Has(FieldPrefix):
		b = append(b, '*')
	case !f.Prefix.IsValid():
		return append(b, "none"...)
	default:
		b = f.Prefix.Addr().AppendTo(b)
	}
	if f.Wild.Has(FieldPrefixLen) {
		return append(b, "/*"...)
	}
	return strconv.AppendInt(append(b, '/'), int64(max(f.Prefix.Bits(), 0)), 10)
}

func (p Protocol) appendText(b []byte) []byte {
	if int(p) < len(protocolNames) {
		return append(b, protocolNames[p]...)
	}
	return strconv.AppendUint(b, uint64(p), 10)
}

func (f *FEC) appendAdjacencyText(b []byte) []byte {
	a := &f.Adjacency
	b = appendNumber(b, "type", uint64(a.Type))
	b = f.Protocol.appendText(appendKey(b, "protocol"))
	b = appendAddrText(appendAddrText(b, "local", a.Local), "remote", a.Remote)
	if a.Advertising != (NodeID{}) {
		b = a.Advertising.appendText(appendKey(b, "advertising"))
	}
	if a.Receiving != (NodeID{}) {
		b = a.Receiving.appendText(appendKey(b, "receiving"))
	}
	return b
}

func (f *FEC) appendPseudowireText(b []byte) []byte {
	p := &f.Pseudowire
	b = appendAddrText(appendAddrText(b, "sender", p.Sender), "remote", p.Remote)
	switch f.Type.info().layout {
	case layoutL2VPN:
		b, _ = f.RD.AppendText(appendKey(b, "rd"))
		b = appendNumber(b, "sender-ve", uint64(p.SenderVE))
		b = appendNumber(b, "receiver-ve", uint64(p.ReceiverVE))
	case layoutPW129:
		b = p.TAII.appendText(p.SAII.appendText(p.AGI.appendText(b, "agi"), "saii"), "taii")
	default:
		b = appendNumber(b, "pw-id", uint64(p.ID))
	}
	return appendNumber(b, "pw-type", uint64(p.Type))
}

func (id Identifier) appendText(b []byte, key string) []byte {
	return hex.AppendEncode(append(appendNumber(b, key, uint64(id.Type)), ':'), id.Value)
}

func appendKey(b []byte, key string) []byte {
	return append(append(append(b, ' '), key...), '=')
}

func appendNumber(b []byte, key string, n uint64) []byte {
	return strconv.AppendUint(appendKey(b, key), n, 10)
}

func appendAddrText(b []byte, key string, a netip.Addr) []byte {
	if !a.IsValid() {
		return b
	}
	return a.AppendTo(appendKey(b, key))
}
