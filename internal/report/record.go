package report

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Entry is a report or UPA of this PE.
type Entry struct {
	Prefix netip.Prefix `json:"prefix"`
	UPA    bool         `json:"upa,omitempty"`
	// Reason is unspecified in a UPA, which carries none.
	Reason unreach.Reason `json:"reason"`
	Time   time.Time      `json:"time"`

	// EVI is the tenant's VNI or label, and EVIName what the operator called
	// it. Without an EVI, the prefix is in the global table.
	EVI     uint32 `json:"evi,omitempty"`
	EVIName string `json:"evi_name,omitempty"`
	Tenant
}

// Tenant is what an EVPN report copies from the EVI's own routes.
type Tenant struct {
	RD           evpn.RD            `json:"rd,omitzero"`
	Tag          uint32             `json:"tag,omitempty"`
	RouteTargets []evpn.RouteTarget `json:"route_targets,omitempty"`
	NextHop      netip.Addr         `json:"next_hop,omitzero"`
}

func (t Tenant) equal(other Tenant) bool {
	return t.RD == other.RD && t.Tag == other.Tag && t.NextHop == other.NextHop &&
		slices.Equal(t.RouteTargets, other.RouteTargets)
}

// record is an Entry in a running agent.
type record struct {
	Entry
	// made is when this process made the entry, for its monotonic reading. It
	// is zero in one that was restored.
	made time.Time
}

func entriesOf(records []record) []Entry {
	entries := make([]Entry, len(records))
	for i, r := range records {
		entries[i] = r.Entry
	}
	return entries
}

// followClock moves the timestamp along with a step of the wall clock. Peers
// age a report by its timestamp, so one made while the clock was wrong would
// be dropped at once, or stay too long.
func (r *record) followClock(wall time.Time) (moved bool) {
	const tolerance = time.Minute
	if r.made.IsZero() {
		return false
	}
	stamp := wall.Add(-time.Since(r.made)).Truncate(time.Second)
	if stamp.Sub(r.Time).Abs() < tolerance {
		return false
	}
	r.Time = stamp
	return true
}

func (s *Service) newRecord(entry Entry) record {
	entry.Time = s.wallClock().Truncate(time.Second)
	return record{Entry: entry, made: time.Now()}
}

func (e Entry) own() unreach.Own {
	return unreach.Own{
		Key:    unreach.Key{Prefix: e.Prefix, EVPN: e.EVI != 0, RD: e.RD, Tag: e.Tag},
		Reason: e.Reason, Time: e.Time, RouteTargets: e.RouteTargets, NextHop: e.NextHop, EVI: e.EVI,
	}
}

func sameReport(a, b unreach.Own) bool {
	return a.Reason == b.Reason && a.Time.Equal(b.Time) && a.EVI == b.EVI && a.NextHop == b.NextHop &&
		slices.Equal(a.RouteTargets, b.RouteTargets)
}
