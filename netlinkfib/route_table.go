package netlinkfib

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"
	"golang.org/x/sys/unix"
)

// routeEntry is the stored form of a Route.
type routeEntry struct {
	table, metric uint32
	path          *path
}

func compareRoutes(a, b routeEntry) int {
	return cmp.Or(cmp.Compare(a.table, b.table), cmp.Compare(a.metric, b.metric))
}

// routeTable keeps the routes of all tables in one trie, so that one lookup
// finds the tables that hold a prefix. A prefix's entries are sorted by table
// and metric; those that tie, the rivals, are in the kernel's order.
type routeTable struct {
	quota    // counts flushed routes too, until they are swept
	trie     bart.Table[[]routeEntry]
	paths    *pathTable
	perTable counter[uint32]
	// twinned holds the prefixes for which the kernel may have identical routes.
	// They are stored once, since a dump may also repeat itself.
	twinned map[netip.Prefix]bool
	// ambiguous is set by an event whose effect only a dump can tell.
	ambiguous bool
	// replaced is set when a route takes the place of a different one.
	replaced bool
}

// apply follows a route message with the given NLM_F_* flags.
func (t *routeTable) apply(r *routeMessage, flags uint16, present bool) {
	dumped := flags&unix.NLM_F_MULTI != 0
	t.ambiguous = t.ambiguous || !dumped && t.twinned[r.prefix]
	t.trie.Modify(r.prefix, func(entries []routeEntry, _ bool) ([]routeEntry, bool) {
		like := routeEntry{table: r.table, metric: r.metric}
		from, _ := slices.BinarySearchFunc(entries, like, compareRoutes)
		to := from
		for to < len(entries) && compareRoutes(entries[to], like) == 0 {
			to++
		}
		t.paths.orderMattered = t.paths.orderMattered || to-from > 1 && flags&unix.NLM_F_REPLACE != 0
		var scratch [4]routeEntry
		rivals := scratch[:0]
		// NLM_F_EXCL in an event says that the route has no rival.
		exclusive := present && flags&unix.NLM_F_EXCL != 0 && (r.family == unix.AF_INET || len(r.hops) < 2)
		for _, entry := range entries[from:to] {
			if exclusive || entry.path.isFlushed() {
				t.drop(entry)
			} else {
				rivals = append(rivals, entry)
			}
		}
		if present {
			rivals = t.add(rivals, r, flags)
		} else {
			rivals = t.remove(rivals, r)
		}
		entries = slices.Replace(entries, from, to, rivals...)
		return entries, len(entries) == 0
	})
}

func (t *routeTable) newEntry(r *routeMessage) routeEntry {
	t.used++
	t.perTable.add(r.table, 1)
	return routeEntry{r.table, r.metric, t.paths.acquire(r)}
}

func (t *routeTable) drop(entry routeEntry) {
	t.used--
	t.perTable.add(entry.table, -1)
	t.paths.release(entry.path)
}

func (t *routeTable) replace(entry *routeEntry, r *routeMessage) {
	old := *entry
	*entry = t.newEntry(r)
	t.drop(old)
}

func (t *routeTable) add(rivals []routeEntry, r *routeMessage, flags uint16) []routeEntry {
	same := slices.IndexFunc(rivals, func(e routeEntry) bool { return e.path.matches(r) })
	sibling := slices.IndexFunc(rivals, func(e routeEntry) bool { return e.path.joinsECMP() == r.joinsECMP() })
	replacing := flags&unix.NLM_F_REPLACE != 0
	switch {
	case same >= 0:
		// Either a nexthop object has changed, or another rival has become a twin.
		unclear := replacing && same != sibling
		if unclear || flags&unix.NLM_F_MULTI != 0 {
			t.twinned[r.prefix] = true
			t.ambiguous = t.ambiguous || unclear
		}
		t.replace(&rivals[same], r)
	case replacing && len(rivals) > 0:
		t.replaced = true
		t.replace(&rivals[max(sibling, 0)], r)
	case r.joinsECMP() && sibling >= 0:
		merged := *r
		merged.pathAttributes = rivals[sibling].path.pathAttributes
		merged.hops = append(without(rivals[sibling].path.hops, r.hops), r.hops...)
		t.replace(&rivals[sibling], &merged)
	case !t.admits():
	case r.family == unix.AF_INET && flags&(unix.NLM_F_APPEND|unix.NLM_F_MULTI) == 0:
		return slices.Insert(rivals, 0, t.newEntry(r))
	default:
		return append(rivals, t.newEntry(r))
	}
	return rivals
}

func (t *routeTable) remove(rivals []routeEntry, r *routeMessage) []routeEntry {
	for i, entry := range rivals {
		if entry.path.joinsECMP() && r.joinsECMP() {
			rest := *r
			rest.pathAttributes = entry.path.pathAttributes
			rest.hops = without(entry.path.hops, r.hops)
			if len(rest.hops) > 0 {
				t.replace(&rivals[i], &rest)
				break
			}
		} else if !entry.path.matches(r) {
			continue
		}
		t.drop(entry)
		return slices.Delete(rivals, i, i+1)
	}
	return rivals
}

// without returns a copy of hops that lacks the given ones.
func without(hops, unwanted []NextHop) []NextHop {
	return slices.DeleteFunc(slices.Clone(hops), func(hop NextHop) bool {
		return slices.ContainsFunc(unwanted, func(other NextHop) bool { return compareHops(hop, other) == 0 })
	})
}

// joinsECMP reports whether the kernel merges the route with rivals like it.
// IPv6 does that, and announces the next hops of the result one by one.
func joinsECMP(a *pathAttributes, hops []NextHop) bool {
	return a.family == unix.AF_INET6 && a.protocol != ProtocolRA && len(hops) > 0 && hops[0].Gateway.IsValid()
}

func (p *path) joinsECMP() bool         { return joinsECMP(&p.pathAttributes, p.hops) }
func (r *routeMessage) joinsECMP() bool { return joinsECMP(&r.pathAttributes, r.hops) }

// has reports whether there is a route with the table and metric of like.
func (t *routeTable) has(prefix netip.Prefix, like routeEntry) bool {
	entries, _ := t.trie.Get(prefix)
	return slices.ContainsFunc(inTable(entries, like.table), func(e routeEntry) bool {
		return e.metric == like.metric && !e.path.isFlushed()
	})
}
