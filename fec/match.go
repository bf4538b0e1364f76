package fec

import (
	"bytes"
	"net/netip"
)

// Matches reports whether concrete is of f's type and equals f in every field
// that is not wild in f. The wildcards of concrete play no part.
//
// With a wild prefix length, any prefix that covers f's address matches; the
// caller picks the longest. A MAC without an IP matches only a MAC without
// one, unless the IP is wild. [ProtocolAny] on either side matches every IGP.
func (f FEC) Matches(concrete FEC) bool {
	if f.Type != concrete.Type {
		return false
	}
	switch l := f.Type.info().layout; {
	case l == layoutUnknown:
		return bytes.Equal(f.Raw, concrete.Raw)
	case l == layoutNil:
		return f.Label == concrete.Label
	case l == layoutEVI:
		return f.EVI == concrete.EVI
	case l == layoutAdjacency:
		return f.Protocol.matches(concrete.Protocol) && f.Adjacency.matches(&concrete.Adjacency)
	case f.Type.IsPseudowire():
		return f.RD == concrete.RD && f.Pseudowire.equal(&concrete.Pseudowire)
	}
	for _, field := range wireOrder[f.Type.info().layout] {
		if !f.Wild.Has(field) && !f.sameField(field, &concrete) {
			return false
		}
	}
	return true
}

func (f *FEC) sameField(field Fields, c *FEC) bool {
	switch field {
	case FieldRD:
		return f.RD == c.RD
	case FieldTag:
		return f.Tag == c.Tag
	case FieldESI:
		return f.ESI == c.ESI
	case FieldMAC:
		return f.MAC == c.MAC
	case FieldIP:
		return f.IP == c.IP
	case FieldPrefix:
		// FieldPrefixLen compares the lengths, unless it is wild.
		return c.Prefix.Contains(f.Prefix.Addr())
	case FieldPrefixLen:
		return f.Prefix.Bits() == c.Prefix.Bits() && f.Prefix.Addr().Is4() == c.Prefix.Addr().Is4()
	case FieldGateway:
		return sameOptional(f.Gateway, c.Gateway)
	case FieldProtocol:
		return f.Protocol.matches(c.Protocol)
	case FieldTunnelID:
		return f.RSVP.TunnelID == c.RSVP.TunnelID
	case FieldExtendedTunnelID:
		return sameOptional(f.RSVP.ExtendedTunnelID, c.RSVP.ExtendedTunnelID)
	case FieldSender:
		return sameOptional(f.RSVP.Sender, c.RSVP.Sender)
	case FieldLSPID:
		return f.RSVP.LSPID == c.RSVP.LSPID
	}
	return false
}

// optional turns the all-zeros address into the unset one.
func optional(a netip.Addr) netip.Addr {
	if a.IsUnspecified() {
		return netip.Addr{}
	}
	return a
}

func sameOptional(a, b netip.Addr) bool { return optional(a) == optional(b) }

// Indexable reports whether the wildcards leave a field that an index can look
// up: the MAC or IP of TypeEVPNMAC, the originator of TypeEVPNMulticast, the
// ESI of TypeEVPNAD, the endpoint of an RSVP tunnel, or the address of a
// prefix. A responder refuses any other request, as it would scan a table.
func (f FEC) Indexable() bool {
	switch f.Type.info().layout {
	case layoutMAC:
		return !f.Wild.Has(FieldMAC) || !f.Wild.Has(FieldIP) && f.IP.IsValid()
	case layoutMulticast, layoutRSVP:
		return !f.Wild.Has(FieldIP)
	case layoutAD:
		return !f.Wild.Has(FieldESI)
	case layoutPrefix, layoutVPN, layoutSR, layoutEVPNPrefix:
		return !f.Wild.Has(FieldPrefix)
	default:
		return true
	}
}
