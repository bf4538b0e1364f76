package doctor

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Settings are what the agent's configuration says, or the defaults where it cannot be used.
type Settings struct {
	// File is empty where there is none, and Fault is why the agent would refuse it.
	File  string
	Fault error

	Socket    string
	VTYSocket string
	// ReadsLabels tells whether the agent is set to read FRR's LDP and segment-routing labels.
	ReadsLabels bool
	Listeners   []Listener

	RouterID netip.Addr
	// Announces tells whether any peer is sent unreachability reports or UPAs.
	Announces bool
	// DraftUPAPeers are the peers that are sent UPAs in the draft's form.
	DraftUPAPeers []netip.Addr
}

// A Listener is a port that the agent opens.
type Listener struct {
	// Key names it in the configuration.
	Key      string
	UDP      bool
	Endpoint netip.AddrPort
}

// Agent is what a running agent says about itself.
type Agent struct {
	// Name is its socket or URL.
	Name    string
	Version string
	// Local tells that it is reached over a socket and serves this network namespace.
	Local    bool
	Warnings []string
	Sessions []Session
	// VNIs are those of its kernel, and of other PEs' routes.
	VNIs []VNI
	// LabelledPE is a PE whose EVPN routes the agent reads as MPLS, if there is one.
	LabelledPE netip.Addr
}

// A Session is one of the agent's BGP sessions.
type Session struct {
	Peer netip.AddrPort
	// Local is the agent's address, if it is configured or known.
	Local       netip.Addr
	ASN         uint32
	Established bool
	// Trouble is the last error, or else the state.
	Trouble string
	Routes  int
	// Loaded tells that every negotiated family has had its End-of-RIB.
	Loaded bool

	Offered    []message.Family
	Negotiated []message.Family
	// OverLimit are the families that lost routes at the route limit.
	OverLimit []message.Family
}

// A VNI is one that the agent knows of.
type VNI struct {
	ID evpn.VNI
	// Device is its VXLAN device, if this kernel has one in a bridge.
	Device string
	// PEs counts the others whose routes the agent matches to it.
	PEs int
}
