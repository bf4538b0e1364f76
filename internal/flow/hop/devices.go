package hop

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A deviceSet is the devices that a packet may meet, in order.
type deviceSet []*netlinkfib.Link

// devicesOf returns the devices of a branch.
func (k kernel) devicesOf(b branch) deviceSet {
	var set deviceSet
	for _, step := range b.steps {
		k.include(&set, step.Link)
	}
	k.include(&set, b.Port)
	k.include(&set, b.Link)
	return set
}

// include adds a link with all that it sends by: a link that leads inside is let
// pass, and only the guards below it stop the packet.
func (k kernel) include(set *deviceSet, link *netlinkfib.Link) {
	if link == nil || slices.Contains(*set, link) {
		return
	}
	*set = append(*set, link)
	for _, lower := range k.lowers(link) {
		k.include(set, lower)
	}
	k.include(set, k.link(link.Peer))
}

// A watchedDevice is one of a session's.
type watchedDevice struct {
	*netlinkfib.Link
	role tracer.Role
}

// watchList returns the devices that a watch needs.
func (k kernel) watchList(watch Watch) ([]watchedDevice, error) {
	var set, unresolved deviceSet
	for _, task := range watch.Tasks {
		branches, err := k.walk(task)
		if err != nil {
			return nil, err
		}
		for _, b := range branches {
			for _, link := range k.devicesOf(b) {
				k.include(&set, link)
			}
			if b.awaitsNeighbor() {
				unresolved = append(unresolved, b.Exit)
			}
		}
	}
	for _, name := range watch.Devices {
		k.include(&set, k.Kernel.LinkByName(name))
	}
	devices := make([]watchedDevice, len(set))
	for i, link := range set {
		devices[i] = watchedDevice{Link: link, role: tracer.Edge}
		switch {
		case slices.Contains(unresolved, link) && !slices.Contains(watch.Devices, link.Name):
			devices[i].role = tracer.Unresolved
		case k.leadsInside(link):
			devices[i].role = tracer.Inside
		}
	}
	return devices, nil
}
