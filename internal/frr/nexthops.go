package frr

import (
	"context"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
)

// An UnresolvedNextHop is one to which zebra has no route that BGP may use. Its paths are invalid:
// FRR neither installs them nor passes them on, not even to the agent.
type UnresolvedNextHop struct {
	Addr  netip.Addr
	Paths int
}

var invalidNextHop = regexp.MustCompile(`(?m)^ (\S+) invalid, #paths ([1-9]\d*)`)

// UnresolvedNextHops reads those of every BGP instance, in ascending order.
func (c Client) UnresolvedNextHops(ctx context.Context) ([]UnresolvedNextHop, error) {
	// FRR 8.4 has no JSON for this.
	answer, err := c.show(ctx, BGPD, "show bgp vrf all nexthop")
	return parseUnresolved(answer), err
}

func parseUnresolved(answer []byte) []UnresolvedNextHop {
	var hops []UnresolvedNextHop
	for _, match := range invalidNextHop.FindAllSubmatch(answer, -1) {
		addr, addrErr := netip.ParseAddr(string(match[1]))
		paths, pathsErr := strconv.Atoi(string(match[2]))
		if addrErr == nil && pathsErr == nil && !addr.IsUnspecified() {
			hops = append(hops, UnresolvedNextHop{Addr: addr.Unmap(), Paths: paths})
		}
	}
	slices.SortStableFunc(hops, func(a, b UnresolvedNextHop) int { return a.Addr.Compare(b.Addr) })
	return slices.CompactFunc(hops, func(a, b UnresolvedNextHop) bool { return a.Addr == b.Addr })
}
