package frr

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
)

// maxUnresolved bounds the next hops that are looked into, with a command for each.
const maxUnresolved = 64

// An UnresolvedNextHop is one to which zebra has no route that BGP may use. Its paths are invalid:
// FRR neither installs them nor passes them on, not even to the agent.
type UnresolvedNextHop struct {
	Addr netip.Addr
	// Paths counts its EVPN and VPN paths.
	Paths int
}

// UnresolvedNextHops reads those that have EVPN or VPN paths, in ascending order.
func (c Client) UnresolvedNextHops(ctx context.Context) ([]UnresolvedNextHop, error) {
	return readUnresolved(ctx, c.show)
}

func readUnresolved(ctx context.Context, show showFunc) ([]UnresolvedNextHop, error) {
	// FRR 8.4 has no JSON for next hops.
	cache, err := show(ctx, BGPD, "show bgp vrf all nexthop")
	if err != nil {
		return nil, err
	}
	var hops []UnresolvedNextHop
	for _, invalid := range parseInvalid(cache) {
		paths, err := show(ctx, BGPD, fmt.Sprintf("show bgp vrf %s nexthop %s", invalid.vrf, invalid.addr))
		if err != nil {
			return nil, err
		}
		// Only EVPN and VPN paths have a route distinguisher.
		if count := bytes.Count(paths, []byte(" RD ")); count > 0 {
			hops = append(hops, UnresolvedNextHop{Addr: invalid.addr.Unmap(), Paths: count})
		}
	}
	slices.SortStableFunc(hops, func(a, b UnresolvedNextHop) int { return a.Addr.Compare(b.Addr) })
	return slices.CompactFunc(hops, func(a, b UnresolvedNextHop) bool { return a.Addr == b.Addr }), nil
}

type invalidNextHop struct {
	vrf  string
	addr netip.Addr
}

var instanceOrInvalid = regexp.MustCompile(`(?m)^(?:Instance (\S+):$| (\S+) invalid, #paths [1-9])`)

func parseInvalid(cache []byte) []invalidNextHop {
	var invalid []invalidNextHop
	vrf := DefaultVRF
	for _, match := range instanceOrInvalid.FindAllSubmatch(cache, -1) {
		if len(match[1]) > 0 {
			vrf = string(match[1])
			continue
		}
		addr, err := netip.ParseAddr(string(match[2]))
		if err == nil && !addr.IsUnspecified() && len(invalid) < maxUnresolved {
			invalid = append(invalid, invalidNextHop{vrf: vrf, addr: addr})
		}
	}
	return invalid
}
