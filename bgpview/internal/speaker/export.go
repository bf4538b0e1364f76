package speaker

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// Policy holds the standard rules for taking and passing on paths.
type Policy struct {
	ASN      uint32
	RouterID netip.Addr
	// ClusterID defaults to RouterID.
	ClusterID netip.Addr
	// IsClient reports whether a peer is a route reflector client.
	IsClient func(peer netip.Addr) bool
}

func (p Policy) clusterID() netip.Addr { return cmp.Or(p.ClusterID, p.RouterID) }

// Looped reports whether a path has been through this speaker, its cluster or
// its AS before (RFC 4271 section 9.1.2, RFC 4456 section 8).
func (p Policy) Looped(a *message.Attributes) bool {
	return a.ASPath.Contains(p.ASN) || a.OriginatorID.IsValid() && a.OriginatorID == p.RouterID || slices.Contains(a.ClusterList, p.clusterID())
}

// MayExport reports whether a path may be advertised to a peer.
func (p Policy) MayExport(path *Path, to Neighbor) bool {
	a := path.Attributes
	has := func(c message.Community) bool { return slices.Contains(a.Communities, c) }
	switch {
	case path.From.Address == to.Address || has(message.NoAdvertise):
		return false
	case to.LocalASN != 0 && path.From.inOurAS():
		return false // eBGP has no CLUSTER_LIST to stop a loop of reflected paths
	case !to.inOurAS():
		return !has(message.NoExport) && !has(message.NoExportSubconfed) && !a.ASPath.Contains(to.ASN)
	case path.From.inOurAS():
		return path.originator() != to.RouterID && (p.IsClient(path.From.Address) || p.IsClient(to.Address))
	}
	return true
}

// Export returns the attributes with which a path goes to a peer. Slices that
// did not change are shared with the path.
func (p Policy) Export(path *Path, to Neighbor) message.Attributes {
	a := *path.Attributes
	if !path.Local() {
		a.Unknown = passOn(a.Unknown)
	}
	if to.Internal {
		a.LocalPref, a.HasLocalPref = path.localPref(), true
		if path.From.inOurAS() {
			a.OriginatorID = path.originator()
			a.ClusterList = slices.Concat([]netip.Addr{p.clusterID()}, a.ClusterList)
		}
		return a
	}
	a.ASPath = a.ASPath.Prepend(cmp.Or(to.LocalASN, p.ASN))
	a.LocalPref, a.HasLocalPref = 0, false
	a.OriginatorID, a.ClusterList = netip.Addr{}, nil
	if !path.Local() {
		a.MED, a.HasMED = 0, false
	}
	a.ExtendedCommunities = slices.DeleteFunc(slices.Clone(a.ExtendedCommunities),
		func(c message.ExtendedCommunity) bool { return !c.Transitive() })
	return a
}

// passOn keeps the transitive attributes and marks them as not understood
// (RFC 4271 section 5).
func passOn(unknown []message.RawAttribute) []message.RawAttribute {
	var kept []message.RawAttribute
	for _, attribute := range unknown {
		if attribute.Flags&message.FlagTransitive != 0 {
			attribute.Flags |= message.FlagPartial
			kept = append(kept, attribute)
		}
	}
	return kept
}
