package bgpview

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Field is a set of the fields of a [Query].
type Field uint8

// The fields whose zero value can be asked for.
const (
	FieldRD Field = 1 << iota
	FieldTag
	FieldESI
	FieldMAC
	FieldIP // with a zero IP: type 2 routes that have none
	FieldGateway
)

// Match says how [Query.Prefix] is compared. For an address, give its host prefix.
type Match uint8

// The ways to match a prefix. The other fields of the query apply first, so
// Longest finds the longest prefix among the routes that fit them.
const (
	Exact    Match = iota
	Longest        // the routes of the longest prefix that covers it, or equals it
	Covering       // those, and then the routes of each shorter one
)

// Query selects routes of one kind. A field left zero fits every route, unless
// it is named in Given. A query finds nothing without a key:
//
//	MACIP                   MAC or IP
//	InclusiveMulticast      IP (the originator), Service or NextHop
//	EthernetAD              ESI or Service
//	EthernetSegment         ESI
//	IPPrefix, VPN, Labeled  Prefix or Service
//	Unicast                 Prefix
//
// A key alone, or with RD, Service or OwnOnly, is answered in constant time
// however many tenants share it. Other fields may have to be tried route by route.
type Query struct {
	Kind Kind

	MAC    evpn.MAC
	IP     netip.Addr
	ESI    evpn.ESI
	Prefix netip.Prefix
	Match  Match

	RD      evpn.RD
	Tag     uint32
	Gateway netip.Addr
	NextHop netip.Addr
	Service Service // either of the route's
	OwnOnly bool

	// Given names fields that must be equal even though they are zero.
	Given Field
}

// filter is a Query in the form of a record.
type filter struct {
	nlri
	given     Field
	hasPrefix bool
	ownOnly   bool
	service   Service
	nextHop   netip.Addr
}

func (f *filter) compile(q *Query) {
	f.kind, f.rd, f.tag, f.esi = q.Kind, q.RD, q.Tag, q.ESI
	f.ownOnly, f.service, f.nextHop = q.OwnOnly, q.Service, q.NextHop.Unmap()
	gateway := q.Gateway
	if gateway.IsUnspecified() {
		gateway = netip.Addr{}
	}
	f.given = q.Given | FieldRD.when(q.RD != evpn.RD{}) | FieldTag.when(q.Tag != 0) | FieldESI.when(q.ESI != evpn.ESI{})
	// What a kind does not have is not compared: a record keeps other things in its place.
	if !q.Kind.hasPrefix() {
		f.given = f.given&^FieldGateway | FieldMAC.when(q.MAC != evpn.MAC{}) | FieldIP.when(q.IP.IsValid())
		f.ip = addressOf(q.IP)
		copy(f.extra.octets[:], q.MAC[:])
		return
	}
	f.given = f.given&^(FieldMAC|FieldIP) | FieldGateway.when(q.Gateway.IsValid())
	f.extra = addressOf(gateway)
	if f.hasPrefix = q.Prefix.IsValid(); f.hasPrefix {
		f.setPrefix(q.Prefix.Masked())
	}
}

func (f Field) when(given bool) Field {
	if given {
		return f
	}
	return 0
}

func (f *filter) setPrefix(p netip.Prefix) { f.ip, f.prefixBits = addressOf(p.Addr()), uint8(p.Bits()) }

func (f *filter) has(field Field) bool { return f.given&field != 0 }

func (f *filter) hasFirstKey() bool {
	switch f.kind {
	case EthernetAD, EthernetSegment:
		return f.has(FieldESI)
	case MACIP:
		return f.has(FieldMAC)
	case InclusiveMulticast:
		return f.has(FieldIP)
	default:
		return f.hasPrefix
	}
}

func (f *filter) hasSecondKey() bool {
	switch f.kind {
	case MACIP:
		return f.ip.bits != 0 || f.has(FieldIP) && f.has(FieldMAC)
	case EthernetSegment, Unicast:
		return false
	default:
		return !f.service.IsZero()
	}
}

func (f *filter) hasDetail() bool {
	switch f.kind {
	case EthernetAD, InclusiveMulticast:
		return f.has(FieldTag)
	case MACIP, EthernetSegment:
		return f.has(FieldIP)
	default:
		return f.nextHop.IsValid()
	}
}

func (f *filter) indexed() bool {
	return f.kind.known() && (f.hasFirstKey() || f.hasSecondKey() || f.kind == InclusiveMulticast && f.nextHop.IsValid())
}

func (f *filter) fits(r *record, path *sharedPath) bool {
	switch {
	case r.kind != f.kind,
		f.hasPrefix && (r.prefixBits != f.prefixBits || r.ip != f.ip),
		f.has(FieldIP) && r.ip != f.ip,
		f.has(FieldMAC|FieldGateway) && r.extra != f.extra,
		f.has(FieldRD) && r.rd != f.rd,
		f.has(FieldTag) && r.tag != f.tag,
		f.has(FieldESI) && r.esi != f.esi,
		f.nextHop.IsValid() && path.NextHop != f.nextHop,
		path.source.state == gone:
		return false
	case f.service.IsZero():
		return true
	}
	l2, l3 := path.services(r.kind, r.label1, r.label2)
	return f.service.fits(l2) || f.service.fits(l3)
}

func (s Service) fits(actual Service) bool {
	return s == actual || s.Encapsulation == 0 && s.ID == actual.ID
}
