package frr

import (
	"context"
	"net/netip"
	"slices"
)

// Address is an address of an interface.
type Address struct {
	Addr      netip.Addr
	Interface string
}

// Addresses reads the addresses of a VRF's interfaces that are up, in
// ascending order. FRR leaves out 127.0.0.0/8.
func (c Client) Addresses(ctx context.Context, vrf string) ([]Address, error) {
	links, err := showJSON[map[string]struct {
		Status    string         `json:"status"`
		VRF       string         `json:"vrfName"`
		Addresses []netip.Prefix `json:"addresses"`
	}](ctx, c.show, Zebra, "show interface vrf all brief json")
	var addresses []Address
	for name, link := range links {
		for _, prefix := range link.Addresses {
			if link.Status == "up" && link.VRF == vrf {
				addresses = append(addresses, Address{prefix.Addr(), name})
			}
		}
	}
	slices.SortFunc(addresses, func(a, b Address) int { return a.Addr.Compare(b.Addr) })
	return addresses, err
}
