package unreach

import (
	"net/netip"
	"slices"
	"time"
)

// Report is a reporter as the RIB holds it, with where it came from.
type Report struct {
	Reporter
	// Peer sent the report. It is zero for this speaker's own.
	Peer netip.Addr `json:"peer,omitzero"`
	// Received is when the report arrived, by the local clock.
	Received time.Time `json:"received"`
	// Stale reports are kept while their peer restarts.
	Stale bool `json:"stale,omitempty"`
}

// Since returns the reporter's timestamp or, without one, the time of arrival.
func (r Report) Since() time.Time {
	if r.Time.IsZero() {
		return r.Received
	}
	return r.Time
}

// aggregate merges the reports of several paths, given best path first, to at
// most limit (SAFI 4.2.1, EVPN 4.4). The first keeps its place.
func aggregate(reports []Report, limit int) []Report {
	type speaker struct {
		id  netip.Addr
		asn uint32
	}
	merged := make([]Report, 0, len(reports))
	position := make(map[speaker]int, len(reports))
	for _, r := range reports {
		i, known := position[speaker{r.ID, r.ASN}]
		switch {
		case !known:
			position[speaker{r.ID, r.ASN}] = len(merged)
			merged = append(merged, r)
		case !merged[i].Time.IsZero() && r.Time.After(merged[i].Time):
			merged[i] = r
		}
	}
	if len(merged) > limit {
		sortNewestFirst(merged[1:])
		merged = merged[:limit]
	}
	return merged
}

// fit evicts the oldest reports, never the first, until the TLVs of the rest
// take no more than room octets.
func fit(reports []Report, room int) []Reporter {
	size := 0
	for _, r := range reports {
		size += r.wireLen()
	}
	if size > room {
		sortNewestFirst(reports[1:])
	}
	reporters := make([]Reporter, 0, len(reports))
	for _, r := range reports {
		if room -= r.wireLen(); room < 0 {
			break
		}
		reporters = append(reporters, r.Reporter)
	}
	return reporters
}

func sortNewestFirst(reports []Report) {
	slices.SortStableFunc(reports, func(a, b Report) int { return b.Since().Compare(a.Since()) })
}
