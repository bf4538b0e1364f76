package show

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// The kinds of kernel entry, in the order in which they are listed.
const (
	kindFlood    = "flood"  // a VTEP that gets a VNI's broadcasts
	kindRemote   = "remote" // the VTEP of a MAC
	kindMAC      = "mac"    // the bridge port of a MAC
	kindNeighbor = "neighbor"
	kindRoute    = "route"
	kindLabel    = "label"
)

var fibKinds = []string{kindFlood, kindRemote, kindMAC, kindNeighbor, kindRoute, kindLabel}

// Entry is one entry of the kernel's forwarding state.
type Entry struct {
	Kind     string       `json:"kind"`
	VNI      evpn.VNI     `json:"vni,omitempty"`
	Bridge   string       `json:"bridge,omitempty"`
	VLAN     uint16       `json:"vlan,omitempty"`
	VRF      string       `json:"vrf,omitempty"`
	Table    uint32       `json:"table,omitempty"`
	MAC      evpn.MAC     `json:"mac,omitzero"`
	IP       netip.Addr   `json:"ip,omitzero"`
	Prefix   netip.Prefix `json:"prefix,omitzero"`
	Label    evpn.Label   `json:"label,omitempty"`
	NextHops []NextHop    `json:"next_hops,omitempty"`
	// Flags are the kernel's words for the entry's type, origin and state.
	Flags []string `json:"flags,omitempty"`
}

// NextHop is one way out for an [Entry].
type NextHop struct {
	Address netip.Addr   `json:"address,omitzero"`
	Device  string       `json:"device,omitempty"`
	Labels  []evpn.Label `json:"labels,omitempty"`
	VNI     evpn.VNI     `json:"vni,omitempty"`
	// SID is the last SRv6 segment.
	SID  netip.Addr `json:"sid,omitzero"`
	Dead bool       `json:"dead,omitempty"`
}
