package bgpview

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// address is a netip.Addr without its pointer.
type address struct {
	octets [16]byte
	bits   uint8 // 0, 32 or 128
}

func addressOf(addr netip.Addr) address { return address{addr.As16(), uint8(addr.BitLen())} }

func (a *address) addr() netip.Addr {
	switch a.bits {
	case 0:
		return netip.Addr{}
	case 32:
		return netip.AddrFrom4([4]byte(a.octets[12:]))
	default:
		return netip.AddrFrom16(a.octets)
	}
}

// nlri is the stored form of a route's own fields. It holds no pointer, so the
// garbage collector never looks at the table.
type nlri struct {
	rd             evpn.RD
	tag, pathID    uint32
	label1, label2 evpn.LabelField
	esi            evpn.ESI
	ip             address // host, originator or prefix
	extra          address // the gateway of type 5, or in its first octets the MAC of type 2
	kind           Kind
	prefixBits     uint8
	hasLabel2      bool
}

func (n *nlri) mac() evpn.MAC { return evpn.MAC(n.extra.octets[:]) }

func (n *nlri) prefix() netip.Prefix { return netip.PrefixFrom(n.ip.addr(), int(n.prefixBits)) }

// pack keeps the fields that the kind has.
func pack(kind Kind, pathID uint32, r *evpn.Route) nlri {
	n := nlri{kind: kind, pathID: pathID}
	if kind <= VPN {
		n.rd = r.RD
	}
	switch kind {
	case EthernetAD:
		n.esi, n.tag, n.label1 = r.ESI, r.Tag, r.Label1
	case MACIP:
		n.esi, n.tag, n.label1, n.ip = r.ESI, r.Tag, r.Label1, addressOf(r.IP)
		copy(n.extra.octets[:], r.MAC[:])
		if r.HasLabel2 {
			n.label2, n.hasLabel2 = r.Label2, true
		}
	case InclusiveMulticast:
		n.tag, n.ip = r.Tag, addressOf(r.IP)
	case EthernetSegment:
		n.esi, n.ip = r.ESI, addressOf(r.IP)
	case IPPrefix:
		n.esi, n.tag, n.label1, n.extra = r.ESI, r.Tag, r.Label1, addressOf(r.Gateway)
	case VPN, Labeled:
		n.label1 = r.Label1
	case Unicast:
	}
	if kind.hasPrefix() {
		n.ip, n.prefixBits = addressOf(r.Prefix.Masked().Addr()), uint8(r.Prefix.Bits())
	}
	return n
}

func (n *nlri) unpack(r *Route) {
	*r = Route{Kind: n.kind, PathID: n.pathID}
	r.RD, r.ESI, r.Tag = n.rd, n.esi, n.tag
	r.Label1, r.Label2, r.HasLabel2 = n.label1, n.label2, n.hasLabel2
	if n.kind.IsEVPN() {
		r.Type = evpn.RouteType(n.kind)
	}
	switch {
	case n.kind.hasPrefix():
		r.Prefix, r.Gateway = n.prefix(), n.extra.addr()
	default:
		r.IP, r.MAC = n.ip.addr(), n.mac()
	}
}

// identity blanks the fields that are not part of the route's key (RFC 7432
// section 7, RFC 9136 section 3.1): a withdrawal need not repeat them.
func (n *nlri) identity() nlri {
	id := *n
	id.label1, id.label2, id.hasLabel2 = 0, 0, false
	if n.kind == MACIP || n.kind == IPPrefix {
		id.esi = evpn.ESI{}
	}
	if n.kind == IPPrefix {
		id.extra = address{}
	}
	return id
}

// recordID numbers a record or a path; 0 is none.
type recordID uint32

// record is a stored route and its place in each index.
type record struct {
	nlri
	path    recordID // 0 marks a free record
	own     bool
	indexed uint16 // a bit for each index that lists it
	links   [commonIndexes]link
}

// link is a record's place on one list.
type link struct{ prev, next recordID }

func (r *record) in(i index) bool { return r.indexed&(1<<i) != 0 }

const chunkSize = 512

type chunkLinks [indexCount - commonIndexes]*[chunkSize]link

// slab allocates records in chunks, so that growth moves nothing.
type slab struct {
	chunks []*[chunkSize]record
	// rareLinks has a chunk's links in each other index, once a record of it is listed there.
	rareLinks []chunkLinks
	last      recordID // the highest ever used
	free      recordID // a list through the identity link
	count     int
}

func (s *slab) at(id recordID) *record { return &s.chunks[id/chunkSize][id%chunkSize] }

func (s *slab) linkOf(id recordID, i index) *link {
	if place := linkPlaces[i]; place < commonIndexes {
		return &s.at(id).links[place]
	}
	return &s.rareLinks[id/chunkSize][linkPlaces[i]-commonIndexes][id%chunkSize]
}

// reserveLink must come before a record's first linkOf in an index.
func (s *slab) reserveLink(id recordID, i index) {
	if linkPlaces[i] < commonIndexes {
		return
	}
	if rare := &s.rareLinks[id/chunkSize][linkPlaces[i]-commonIndexes]; *rare == nil {
		*rare = new([chunkSize]link)
	}
}

func (s *slab) allocate() recordID {
	s.count++
	if id := s.free; id != 0 {
		s.free = s.at(id).links[byIdentity].next
		return id
	}
	if s.last++; int(s.last/chunkSize) == len(s.chunks) {
		s.chunks = append(s.chunks, new([chunkSize]record))
		s.rareLinks = append(s.rareLinks, chunkLinks{})
	}
	return s.last
}

func (s *slab) release(id recordID) {
	if s.count--; s.count == 0 {
		*s = slab{}
		return
	}
	r := s.at(id)
	*r = record{}
	r.links[byIdentity].next, s.free = s.free, id
}
