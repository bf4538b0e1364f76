package speaker

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// DefaultLocalPref applies to a path without LOCAL_PREF.
const DefaultLocalPref = 100

// Neighbor is a peer as routing policy sees it. The zero Neighbor stands for
// this speaker itself.
type Neighbor struct {
	Address  netip.Addr
	RouterID netip.Addr
	ASN      uint32
	Internal bool
	// LocalASN is set for a peer of our own AS whose session is eBGP in form only.
	LocalASN uint32
}

// NeighborOf returns the peer of a session.
func NeighborOf(s *session.Session) Neighbor {
	n := Neighbor{Address: s.Peer, RouterID: s.RouterID, ASN: s.ASN, Internal: !s.Options.External}
	if s.ExternalInForm {
		n.LocalASN = s.LocalASN
	}
	return n
}

func (n Neighbor) inOurAS() bool { return n.Internal || n.LocalASN != 0 }

// Import returns the attributes under which a peer's route is kept. From a
// session that is eBGP in form only, the AS_PATH loses what that form has added,
// here and at other speakers with the same local AS.
func (n Neighbor) Import(a message.Attributes) *message.Attributes {
	if n.LocalASN == 0 {
		return &a
	}
	var path message.ASPath
	for _, segment := range a.ASPath {
		segment.ASNs = slices.DeleteFunc(slices.Clone(segment.ASNs), func(asn uint32) bool {
			return asn == n.ASN || asn == n.LocalASN
		})
		if len(segment.ASNs) > 0 {
			path = append(path, segment)
		}
	}
	a.ASPath = path
	return &a
}

// Path is one way in which a route was learned.
type Path struct {
	From       Neighbor
	ID         uint32
	NextHop    netip.Addr
	Attributes *message.Attributes
	// Stale paths are kept while From restarts.
	Stale bool
}

// Local reports whether this speaker originated the path.
func (p *Path) Local() bool { return !p.From.Address.IsValid() }

func (p *Path) localPref() uint32 {
	if p.Attributes.HasLocalPref {
		return p.Attributes.LocalPref
	}
	return DefaultLocalPref
}

func (p *Path) originator() netip.Addr { return cmp.Or(p.Attributes.OriginatorID, p.From.RouterID) }

// Best returns the index of the best of at least one route, by RFC 4271
// section 9.1.2.2 and RFC 4456 section 9. Own paths come first, stale ones last.
func Best[R any](routes []R, pathOf func(R) *Path) int {
	paths := make([]*Path, len(routes))
	for i, route := range routes {
		paths[i] = pathOf(route)
	}
	top := slices.MinFunc(paths, comparePreference)
	tied := slices.DeleteFunc(slices.Clone(paths), func(p *Path) bool { return comparePreference(p, top) != 0 })

	// MED orders only the paths of one neighbouring AS, so it eliminates
	// instead of comparing.
	lowestMED := map[uint32]uint32{}
	for _, p := range tied {
		if med, seen := lowestMED[p.Attributes.ASPath.First()]; !seen || p.Attributes.MED < med {
			lowestMED[p.Attributes.ASPath.First()] = p.Attributes.MED
		}
	}
	tied = slices.DeleteFunc(tied, func(p *Path) bool { return p.Attributes.MED > lowestMED[p.Attributes.ASPath.First()] })
	return slices.Index(paths, slices.MinFunc(tied, compareSource))
}

func comparePreference(a, b *Path) int {
	return cmp.Or(
		falseFirst(a.Stale, b.Stale),
		falseFirst(!a.Local(), !b.Local()),
		cmp.Compare(b.localPref(), a.localPref()),
		cmp.Compare(a.Attributes.ASPath.Length(), b.Attributes.ASPath.Length()),
		cmp.Compare(a.Attributes.Origin, b.Attributes.Origin),
	)
}

func compareSource(a, b *Path) int {
	return cmp.Or(
		falseFirst(a.From.Internal, b.From.Internal),
		a.originator().Compare(b.originator()),
		cmp.Compare(len(a.Attributes.ClusterList), len(b.Attributes.ClusterList)),
		a.From.Address.Compare(b.From.Address),
		cmp.Compare(a.ID, b.ID),
	)
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}
