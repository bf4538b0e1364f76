package unreach

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
)

const (
	defaultRouteType    = 254
	defaultCapability   = 239
	defaultMaxReporters = 50
	defaultMaxRoutes    = 100_000

	// reportersPerRoute times MaxRoutes bounds the reporters of all paths.
	reportersPerRoute = 10
	maxPathsPerRoute  = 256
)

// Config sets up a [RIB].
type Config struct {
	// ASN and RouterID are those of the sessions. They name this speaker in
	// its own reports.
	ASN      uint32
	RouterID netip.Addr
	// ClusterID is used in reflection. The default is RouterID.
	ClusterID netip.Addr
	// Peers holds the settings of each peer by its address. A peer without an
	// entry is listened to and gets nothing.
	Peers map[netip.Addr]PeerConfig

	// RouteType is the EVPN route's type (default 254) and Capability the code
	// of the Enhanced Unreachability capability (default 239).
	RouteType, Capability uint8

	// MaxReporters limits a route (default 50) and MaxRoutes the table
	// (default 100,000). Beyond them the oldest make room.
	MaxReporters, MaxRoutes int
	// MaxAge removes learned reports by their timestamp. Zero keeps them.
	MaxAge time.Duration
	// PeerRate and TotalRate are announcements a second, zero for no limit.
	// The excess waits its turn; withdrawals never wait.
	PeerRate, TotalRate int

	// Prefixes, if any, confines learned and own routes to these ranges.
	Prefixes []netip.Prefix
	// ReporterASNs, if any, are the only reporters' AS numbers accepted.
	ReporterASNs []uint32
	// ReporterIDs, if any, hold the only reporters' identifiers accepted.
	ReporterIDs []netip.Prefix
	// CheckReporterAS requires a reporter's AS to be in the AS_PATH, or to be
	// ours if the path is empty.
	CheckReporterAS bool
	// PropagateStale also sends the reports of a restarting peer to sessions
	// that come up meanwhile. Those that have them keep them in any case.
	PropagateStale bool
}

// PeerConfig holds the settings of one peer.
type PeerConfig struct {
	Framing Framing
	// Send advertises reports to the peer.
	Send bool
	// EVPN lets Send include EVPN routes. Routers that do not know the route
	// type may end the session over it.
	EVPN bool
	// Aggregate offers aggregation to the peer, and merges the reporters of
	// all paths into what it is sent.
	Aggregate bool
	// Client makes an internal peer a route reflector client.
	Client bool
}

func (c Config) withDefaults() Config {
	c.RouteType = cmp.Or(c.RouteType, defaultRouteType)
	c.Capability = cmp.Or(c.Capability, defaultCapability)
	c.MaxReporters = cmp.Or(max(c.MaxReporters, 0), defaultMaxReporters)
	c.MaxRoutes = cmp.Or(max(c.MaxRoutes, 0), defaultMaxRoutes)
	return c
}

func (c *Config) policy() speaker.Policy {
	return speaker.Policy{ASN: c.ASN, RouterID: c.RouterID, ClusterID: c.ClusterID, IsClient: func(peer netip.Addr) bool { return c.Peers[peer].Client }}
}

func (c *Config) allowsPrefix(prefix netip.Prefix) bool {
	return len(c.Prefixes) == 0 || slices.ContainsFunc(c.Prefixes, func(allowed netip.Prefix) bool {
		return allowed.Bits() <= prefix.Bits() && allowed.Contains(prefix.Addr())
	})
}

func (c *Config) allowsReporter(r Reporter, via *speaker.Path) bool {
	asPath := via.Attributes.ASPath
	holdsID := func(ids netip.Prefix) bool { return ids.Contains(r.ID) }
	return (len(c.ReporterIDs) == 0 || slices.ContainsFunc(c.ReporterIDs, holdsID)) &&
		(len(c.ReporterASNs) == 0 || slices.Contains(c.ReporterASNs, r.ASN)) &&
		(!c.CheckReporterAS || asPath.Contains(r.ASN) || asPath.Length() == 0 && r.ASN == c.ASN)
}

// admitsAs reports whether two configurations take the same routes from a peer.
func (c *Config) admitsAs(other *Config) bool {
	return slices.Equal(c.Prefixes, other.Prefixes) && slices.Equal(c.ReporterASNs, other.ReporterASNs) &&
		slices.Equal(c.ReporterIDs, other.ReporterIDs) &&
		c.CheckReporterAS == other.CheckReporterAS && c.MaxAge == other.MaxAge && c.RouteType == other.RouteType &&
		c.MaxReporters == other.MaxReporters && c.MaxRoutes == other.MaxRoutes && c.ClusterID == other.ClusterID
}
