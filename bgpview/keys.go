package bgpview

import "github.com/lsp-ping/lsp-ping/evpn"

// index names one of the lists that a record can be on.
//
// A record has up to two keys:
//
//	kind          first key    narrowed also by   second key
//	type 1        ESI          tag                service
//	type 2        MAC          IP                 IP, or the MAC if it has none
//	type 3        originator   tag                service
//	type 4        ESI          originator
//	prefix kinds  prefix       next hop           service
//
// A key's list is short as a rule, and a lookup filters it. Once it is crowded,
// as by one address in thousands of tenants, its records also join the narrower
// lists that follow it here. So only the routes that need those pay for them.
type index uint8

const (
	byIdentity index = iota
	byNextHop        // type 3 only
	byMove           // type 2 with a mobility sequence, by MAC
	byMoveAndVNI

	byFirst
	byFirstAndRD
	byFirstAndService
	byFirstAndOtherService
	byFirstAndDetail

	bySecond
	bySecondAndRD
	bySecondAndService // where the key is the service: and next hop
	bySecondAndOtherService

	indexCount
)

// commonIndexes counts the indexes that list nearly every record.
const commonIndexes = 3

// linkPlaces numbers a record's links, those of the common indexes first.
var linkPlaces = [indexCount]index{
	byIdentity: 0, byFirst: 1, bySecond: 2,
	byNextHop: 3, byFirstAndRD: 4, byFirstAndService: 5, byFirstAndOtherService: 6, byFirstAndDetail: 7,
	bySecondAndRD: 8, bySecondAndService: 9, bySecondAndOtherService: 10, byMove: 11, byMoveAndVNI: 12,
}

// Offsets from a key's index to its narrower ones.
const (
	andRD           = 1
	andService      = 2
	andOtherService = 3
)

// narrower returns the range of the indexes that narrow byFirst or bySecond.
func (i index) narrower() (from, to index) {
	if i == byFirst {
		return byFirstAndRD, bySecond
	}
	return bySecondAndRD, indexCount
}

func kindHash(kind Kind) hash { return hashSeed.with(uint64(kind)) }

func (h hash) withESI(esi *evpn.ESI) hash { return h.withBytes8(esi[:]).withBytes8(esi[2:]) }

func (h hash) withService(s Service) hash {
	if s.IsZero() {
		return 0
	}
	return h.with(uint64(s.ID))
}

func (n *nlri) identityKey(peer uint32) hash {
	id := n.identity()
	h := hashSeed.with(uint64(id.kind) | uint64(id.prefixBits)<<8 | uint64(peer)<<32)
	h = h.with(uint64(id.tag)<<32 | uint64(id.pathID)).withBytes8(id.rd[:]).withAddress(&id.ip)
	if id.kind == MACIP {
		return h.withBytes8(id.extra.octets[:])
	}
	return h.withESI(&id.esi)
}

func (n *nlri) firstKey() hash {
	switch h := kindHash(n.kind); n.kind {
	case EthernetAD, EthernetSegment:
		return h.withESI(&n.esi)
	case MACIP:
		return h.withBytes8(n.extra.octets[:])
	default:
		return (h + hash(n.prefixBits)<<8).withAddress(&n.ip)
	}
}

func (n *nlri) secondKey(service Service) hash {
	switch {
	case n.kind != MACIP:
		return kindHash(n.kind).withService(service)
	case n.ip.bits == 0:
		return n.firstKey()
	}
	return kindHash(MACIP).withAddress(&n.ip)
}

func (n *nlri) detailKey(first hash, nextHop *address) hash {
	switch n.kind {
	case EthernetAD, InclusiveMulticast:
		return first.with(uint64(n.tag))
	case MACIP, EthernetSegment:
		return first.withAddress(&n.ip)
	default:
		return first.withAddress(nextHop)
	}
}

func nextHopKey(nextHop *address) hash { return hashSeed.withAddress(nextHop) }

// key returns the record's key in an index other than byIdentity, or 0 if it has none.
func (n *nlri) key(i index, path *Path) hash {
	if i == byMove || i == byMoveAndVNI {
		return n.moveKey(i, path)
	}
	service, other := path.services(n.kind, n.label1, n.label2)
	if service.IsZero() || service == other {
		service, other = other, Service{}
	}
	nextHop := addressOf(path.NextHop)
	if i == byNextHop {
		if n.kind != InclusiveMulticast {
			return 0
		}
		return nextHopKey(&nextHop)
	}
	base, key := byFirst, n.firstKey()
	if i >= bySecond {
		base, key = bySecond, n.secondKey(service)
	}
	switch {
	case i == base:
		return key
	case i == base+andRD:
		return key.withBytes8(n.rd[:])
	case i == bySecondAndService && n.kind != MACIP:
		return key.withAddress(&nextHop)
	case i == base+andService:
		return key.withService(service)
	case i == base+andOtherService:
		return key.withService(other)
	}
	return n.detailKey(key, &nextHop)
}
