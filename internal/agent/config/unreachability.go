package config

import (
	"net/netip"
	"path"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Unreachability bounds and filters BGP unreachability reports, and says
// whether this agent makes any.
type Unreachability struct {
	MaxReporters    int             `yaml:"max_reporters" min:"1" max:"100"`
	MaxRoutes       int             `yaml:"max_routes" min:"1"`
	MaxAge          input.Duration  `yaml:"max_age"` // 0 is for ever
	RateLimit       ReportRateLimit `yaml:"rate_limit"`
	Prefixes        []netip.Prefix  `yaml:"prefixes"`      // empty for all
	ReporterASNs    []ASN           `yaml:"reporter_asns"` // empty for all
	ReporterIDs     []netip.Prefix  `yaml:"reporter_ids"`  // empty for all
	CheckReporterAS bool            `yaml:"check_reporter_as"`
	PropagateStale  bool            `yaml:"propagate_stale"`
	Watch           []netip.Prefix  `yaml:"watch"`
	Originate       bool            `yaml:"originate"`
	StateFile       string          `yaml:"state_file"`
	Triggers        Triggers        `yaml:"triggers"`
}

// ReportRateLimit is in announcements a second; 0 is no limit.
type ReportRateLimit struct {
	PerPeer int `yaml:"per_peer"`
	Total   int `yaml:"total"`
}

// Triggers are the events that originate reports.
type Triggers struct {
	LinkDown LinkDownTrigger `yaml:"link_down"`
}

// LinkDownTrigger reports the prefixes of a tenant link while it is down.
type LinkDownTrigger struct {
	Enabled    bool           `yaml:"enabled"`
	Interfaces []string       `yaml:"interfaces"`   // patterns of path.Match; empty for all tenant links
	Rate       int            `yaml:"rate" min:"1"` // reports a second
	Reason     string         `yaml:"reason"`
	HoldDown   input.Duration `yaml:"hold_down" max:"1h"`
}

// ParseReason returns the trigger's reason, which must mean the same in SAFI 81 and in EVPN.
func (t LinkDownTrigger) ParseReason() (unreach.Reason, error) {
	global, err := unreach.ParseReason(t.Reason, false)
	if err != nil {
		return 0, err
	}
	return unreach.ParseReason(global.String(), true)
}

// maxWatched bounds the series that unreachability.watch adds to the metrics.
const maxWatched = 1000

// UPA bounds and validates unreachable prefix announcements.
type UPA struct {
	MaxRoutes        int          `yaml:"max_routes" min:"1"`
	RequireAggregate bool         `yaml:"require_aggregate"`
	CheckNextHop     bool         `yaml:"check_next_hop"`
	NextHops         []netip.Addr `yaml:"next_hops"` // at most one a family
}

func (d *decoder) checkUnreachability(u Unreachability) {
	const linkDown = "unreachability.triggers.link_down"
	if u.Triggers.LinkDown.Enabled && !u.Originate {
		d.failf(linkDown, "a trigger originates reports, so it needs unreachability.originate: true")
	}
	if _, err := u.Triggers.LinkDown.ParseReason(); err != nil {
		d.failf(linkDown+".reason", "%w", err)
	}
	if len(u.Watch) > maxWatched {
		d.failf("unreachability.watch", "%d prefixes are more than the limit of %d", len(u.Watch), maxWatched)
	}
	watched := map[netip.Prefix]string{}
	for i, prefix := range u.Watch {
		checkUnique(d, watched, prefix, item("unreachability.watch", i))
	}
	for i, pattern := range u.Triggers.LinkDown.Interfaces {
		if _, err := path.Match(pattern, ""); err != nil {
			d.failf(item(linkDown+".interfaces", i), "%.40q is not a pattern such as eth*", pattern)
		}
	}
}

func (d *decoder) checkUPA(u UPA) {
	given := map[int]bool{}
	for i, hop := range u.NextHops {
		if given[hop.BitLen()] {
			d.failf(item("upa.next_hops", i), "at most one IPv4 and one IPv6 next hop")
		}
		given[hop.BitLen()] = true
	}
}
