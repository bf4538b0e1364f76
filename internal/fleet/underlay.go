package fleet

import (
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// An Underlay is the first hops of one PE, each with the PEs that it leads to.
type Underlay struct {
	Paths []Item `json:"paths"`
}

// Underlay walks a packet to each other PE, and lists the ways that it may leave by.
func (l *Local) Underlay() Underlay {
	paths := itemSet{}
	var walker forward.Walker
	for _, member := range l.advertising() {
		l.Directory.Read(func(d directory.Directory) {
			packet := forward.Packet{At: forward.FromHost(netlinkfib.TableMain), Destination: forward.HostPrefix(member.PE)}
			if tunnels := d.Kernel.Tunnels(); len(tunnels) > 0 {
				packet.At = forward.FromHost(tunnels[0].UnderlayTable)
			}
			for _, end := range walker.Walk(d.Kernel, &packet).Ends {
				if end.Outcome != forward.Dropped && end.Exit != nil && end.Hop != nil {
					paths.add(Thing{Kind: PathItem, Name: pathName(&end)}, member.PE)
				}
			}
		})
	}
	return Underlay{paths.items()}
}

// pathName leaves out a link-local next hop, which changes with the neighbour's hardware.
func pathName(end *forward.End) string {
	if gateway := end.Hop.Gateway.Unmap(); gateway.IsGlobalUnicast() {
		return end.Exit.Name + " via " + gateway.String()
	}
	return end.Exit.Name
}
