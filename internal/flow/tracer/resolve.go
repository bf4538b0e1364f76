package tracer

import (
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
)

// maxNeighbors is how many addresses one request may have resolved.
const maxNeighbors = 8

// resolve has the kernel ask for neighbours by ARP or ND, as it does when it has
// a packet for them. It does not wait for the answers.
func resolve(neighbors []Neighbor) error {
	if len(neighbors) > maxNeighbors {
		return fmt.Errorf("at most %d neighbours are resolved at once", maxNeighbors)
	}
	for _, neighbor := range neighbors {
		if !neighbor.Address.IsGlobalUnicast() && !neighbor.Address.IsLinkLocalUnicast() {
			return errors.New("a neighbour needs a unicast address")
		}
		if err := neighbor.ask(); err != nil {
			return fmt.Errorf("resolving %s: %w", neighbor.Address, err)
		}
	}
	return nil
}

// ask touches no entry but a failed one: the flag NTF_USE would take the mark
// off a static entry, or off a routing daemon's.
func (n Neighbor) ask() error {
	use := &netlink.Neigh{LinkIndex: n.Device, IP: n.Address.AsSlice(), Flags: netlink.NTF_USE}
	err := netlink.NeighAdd(use)
	if !errors.Is(err, os.ErrExist) {
		return err
	}
	entries, err := netlink.NeighList(n.Device, nl.GetIPFamily(use.IP))
	for _, entry := range entries {
		failed := entry.State == netlink.NUD_FAILED || entry.State == netlink.NUD_NONE
		if entry.IP.Equal(use.IP) && failed && entry.Flags&^netlink.NTF_ROUTER == 0 && entry.FlagsExt == 0 {
			return netlink.NeighSet(use)
		}
	}
	return err
}
