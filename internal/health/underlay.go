package health

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// What VXLAN adds to a tenant's IP packet: Ethernet, VXLAN, UDP and IP headers.
const (
	overheadIPv4 = 14 + 8 + 8 + 20
	overheadIPv6 = 14 + 8 + 8 + 40
)

type underlayKey struct {
	device int
	vtep   netip.Addr
}

// compareUnderlay checks that a VXLAN device's largest packet can leave towards a VTEP.
func (s *scan) compareUnderlay(key underlayKey) {
	device := s.FIB.Link(key.device)
	if device == nil || !device.Up || !key.vtep.IsGlobalUnicast() || s.FIB.IsLocal(key.vtep) {
		return
	}
	table := netlinkfib.TableMain
	if bound := s.FIB.Link(device.VXLAN.Underlay); bound != nil {
		table = bound.Table
	}
	route, ok := s.FIB.LongestMatch(table, key.vtep)
	if !ok || !route.Alive() {
		s.add(worded(validate.NoUnderlayRoute, explain.Local, "ip route get "+key.vtep.String(), "this PE has no usable route to the VTEP %s", key.vtep))
		return
	}
	need := device.MTU + overheadIPv6
	if key.vtep.Is4() {
		need = device.MTU + overheadIPv4
	}
	for _, hop := range route.NextHops {
		const labelSize = 4
		if link, need := s.FIB.Link(hop.Link), need+labelSize*len(hop.Labels); link != nil && hop.Alive() && link.MTU < need {
			s.add(worded(validate.MTUTooSmall, explain.Local, "ip link show "+finding.ShellWord(link.Name),
				"%s has an MTU of %d, which needs %d in the underlay, but %s has %d", device.Name, device.MTU, need, link.Name, link.MTU))
		}
	}
}
