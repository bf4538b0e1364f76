package hop

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxStack is more devices than anybody stacks on each other.
const maxStack = 8

// A kernel is this PE's state while it holds still.
type kernel struct {
	directory.Directory
	self netip.Addr
}

func (k kernel) link(index int) *netlinkfib.Link { return k.Kernel.Link(index) }

func (k kernel) named(name string) (*netlinkfib.Link, error) {
	if link := k.Kernel.LinkByName(name); link != nil {
		return link, nil
	}
	return nil, fmt.Errorf("%s has no device %.20q", k.self, name)
}

func nameOf(link *netlinkfib.Link) string {
	if link == nil {
		return ""
	}
	return link.Name
}

// bridgeOf returns the bridge that a link is a port of, or nil.
func (k kernel) bridgeOf(link *netlinkfib.Link) *netlinkfib.Link {
	if link == nil {
		return nil
	}
	if master := k.link(link.Master); master != nil && master.Kind == netlinkfib.KindBridge {
		return master
	}
	return nil
}

// lowers returns the devices by which a stacked device sends.
func (k kernel) lowers(link *netlinkfib.Link) []*netlinkfib.Link {
	parent := k.link(link.Parent)
	switch {
	case link.Kind == netlinkfib.KindBond:
		return k.Kernel.Ports(link.Index)
	case parent != nil && (link.Kind == netlinkfib.KindVLAN || link.Kind == netlinkfib.KindMACVLAN):
		return []*netlinkfib.Link{parent}
	}
	return nil
}

// leadsInside reports whether what a link sends stays in this kernel.
func (k kernel) leadsInside(link *netlinkfib.Link) bool {
	switch link.Kind {
	case netlinkfib.KindBridge, netlinkfib.KindVRF, netlinkfib.KindVXLAN, netlinkfib.KindGeneve:
		return true
	case netlinkfib.KindVeth:
		return k.link(link.Peer) != nil
	case netlinkfib.KindMACVLAN:
		// Its siblings may be tenants, whom it reaches without its parent.
		parent := k.link(link.Parent)
		return parent != nil && k.OfLink(parent).Bridge != nil
	}
	return len(k.lowers(link)) > 0
}

// portAbove returns the bond of a slave, and any other link itself.
func (k kernel) portAbove(link *netlinkfib.Link) *netlinkfib.Link {
	if master := k.link(link.Master); master != nil && master.Kind == netlinkfib.KindBond {
		return master
	}
	return link
}

// wireOf returns the device that first gets what a port receives.
func (k kernel) wireOf(port *netlinkfib.Link) *netlinkfib.Link {
	if port.Kind != netlinkfib.KindBond {
		return port
	}
	slaves := k.Kernel.Ports(port.Index)
	if i := slices.IndexFunc(slaves, func(l *netlinkfib.Link) bool { return l.Running && !l.Bond.SlaveBackup }); i >= 0 {
		return slaves[i]
	}
	return port
}
