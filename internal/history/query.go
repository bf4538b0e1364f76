package history

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// DefaultLimit is how many events a query returns unless it says otherwise.
const DefaultLimit = 1000

// A Query selects events. The zero Query selects all.
type Query struct {
	// About is nil for every subject.
	About        *Target
	Since, Until time.Time
	// Kinds is empty for all.
	Kinds []Kind
	Limit int
}

// A Target is a host, prefix or PE, with what is known to belong to it. An event about any part is about it.
type Target struct {
	// Prefix holds an address as a host prefix.
	Prefix  netip.Prefix
	MACs    []evpn.MAC
	Devices []string
	VNIs    []evpn.VNI
}

// Find returns the latest events that fit, the oldest first, and how many fit in all.
func (l *Log) Find(q Query) ([]Event, int) {
	l.mu.Lock()
	all := l.storms.appendSummaries(slices.Clone(l.events))
	l.mu.Unlock()
	if q.About != nil {
		q.About = q.About.widened(all)
	}
	found := byTime(slices.DeleteFunc(all, func(e Event) bool { return !q.fits(&e) }))
	return slices.Clone(found[max(len(found)-cmp.Or(q.Limit, DefaultLimit), 0):]), len(found)
}

func (q *Query) fits(e *Event) bool {
	switch {
	case e.Time.Before(q.Since),
		!q.Until.IsZero() && cmp.Or(e.First, e.Time).After(q.Until),
		len(q.Kinds) > 0 && !slices.Contains(q.Kinds, e.Kind):
		return false
	}
	return q.About == nil || q.About.fits(e)
}

// widened adds the MACs that an address has had, and then the ports and VNIs that those have been in.
func (t Target) widened(events []Event) *Target {
	for _, e := range events {
		if t.Prefix.IsSingleIP() && e.Address == t.Prefix.Addr() {
			t.MACs = with(t.MACs, e.MAC)
		}
	}
	for _, e := range events {
		if slices.Contains(t.MACs, e.MAC) {
			t.Devices = with(t.Devices, e.Device)
			t.VNIs = with(t.VNIs, e.VNI)
		}
	}
	return &t
}

// maxRelated bounds each list of a widened target.
const maxRelated = 64

func with[T comparable](values []T, value T) []T {
	var none T
	if value == none || len(values) >= maxRelated || slices.Contains(values, value) {
		return values
	}
	return append(slices.Clip(values), value)
}

func (t *Target) fits(e *Event) bool {
	switch {
	case e.Several:
		// A summary does not say whether the target was among its subjects.
		return t.Prefix.Contains(e.Peer) || e.VNI == 0 || len(t.VNIs) == 0 || slices.Contains(t.VNIs, e.VNI)
	case e.Kind == PortDown, e.Kind == PortUp:
		return slices.Contains(t.Devices, e.Device)
	case e.Kind == EVIDown, e.Kind == EVIUp:
		return slices.Contains(t.VNIs, e.VNI)
	}
	return slices.Contains(t.MACs, e.MAC) || t.Prefix.Contains(e.Address) || t.Prefix.Overlaps(e.Prefix) ||
		t.Prefix.Contains(e.Peer)
}
