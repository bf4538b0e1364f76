// Package bgpview is an indexed, read-only copy of the routes that a PE's BGP
// daemon holds: EVPN types 1 to 5, VPN, labeled unicast and unicast.
//
// A [View] is a [session.Handler], so a [session.Speaker] fills it; [View.Add]
// fills it without a network. It selects no best path: a route is kept once for
// each peer and path ID that announced it.
//
// [View.Lookup], [View.Status] and [View.IsNextHop] suit a packet path: they do
// not allocate or scan, and a writer holds them up for a few dozen routes at most.
package bgpview
