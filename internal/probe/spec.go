package probe

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Defaults and limits of a probe.
const (
	DefaultCount    = 5
	DefaultInterval = 200 * time.Millisecond
	DefaultTimeout  = 2 * time.Second
	DefaultMaxHops  = 30

	MaxCount   = 100_000
	MaxTimeout = time.Minute
	MaxFlows   = 256
	MaxSize    = 9600
	// MaxPaths is the most PEs and EVIs that one target is probed in.
	MaxPaths = 64
)

// Spec is a probe as the user asks for it. Each JSON name is a flag's name,
// with underscores for hyphens. An FEC field left out is a wildcard.
type Spec struct {
	Kind Kind `json:"kind"`
	// Target is a MAC (mac), an address (host, rsvp; imet: the PE; nil: the egress,
	// optional), a prefix or address (prefix, vpn, bgp, ldp, sr, generic), an ESI
	// (segment) or an EVI (evi; imet too).
	Target string     `json:"target"`
	PE     netip.Addr `json:"pe,omitzero"`
	Via    Via        `json:"via,omitempty"`
	Scope  echo.Scope `json:"scope,omitzero"`
	// EVI confines the probe to a VNI, or to an identifier, name or device that this PE knows.
	EVI EVIName `json:"evi,omitempty"`
	// MorePEs and MoreEVIs are probed like PE and EVI, each with each.
	MorePEs  []netip.Addr `json:"more_pes,omitempty"`
	MoreEVIs []EVIName    `json:"more_evis,omitempty"`
	// Labels replace the kernel's, top first. For VPN and EVPN kinds the last is
	// the service's, and if it is the only one the kernel supplies the transport.
	Labels  Labels     `json:"label,omitempty"`
	NextHop netip.Addr `json:"nexthop,omitzero"`

	RD *evpn.RD `json:"rd,omitempty"`
	// ESI with imet asks for the split-horizon test.
	ESI     *evpn.ESI  `json:"esi,omitempty"`
	Tag     *uint32    `json:"tag,omitempty"`
	MAC     *evpn.MAC  `json:"mac,omitempty"`
	Gateway netip.Addr `json:"gateway,omitzero"`

	TunnelID         *uint16    `json:"tunnel_id,omitempty"`
	ExtendedTunnelID netip.Addr `json:"extended_tunnel_id,omitzero"`
	Sender           netip.Addr `json:"sender,omitzero"`
	LSPID            *uint16    `json:"lsp_id,omitempty"`
	// Protocol is the IGP of sr: any, ospf, isis or ospfv3.
	Protocol IGP `json:"protocol,omitempty"`
	// Adjacency makes sr ask for the adjacency from this interface address to Target.
	Adjacency netip.Addr `json:"adjacency,omitzero"`
	// Over lists the FECs above the target's in the stack, top first, as "ldp:192.0.2.2/32".
	Over []string `json:"over,omitempty"`

	// Count is the number of requests of each flow.
	Count    int            `json:"count,omitempty"`
	Interval input.Duration `json:"interval,omitzero"`
	Timeout  input.Duration `json:"timeout,omitzero"`
	Flows    int            `json:"flows,omitempty"`
	// AllPaths also tries every uplink to the PE, each with several flows.
	AllPaths bool `json:"all_paths,omitempty"`
	// Size is that of the request's IP packet, without labels or VXLAN.
	Size  int   `json:"size,omitempty"`
	Sweep Sweep `json:"sweep,omitzero"`
	// Pad is the octet that fills the padding; CopyPad asks for the padding back.
	Pad     uint8 `json:"pad,omitempty"`
	CopyPad bool  `json:"copy_pad,omitempty"`
	// TrafficClass is the labels' TC field, and the IP precedence of VXLAN and UDP.
	TrafficClass uint8      `json:"tc,omitempty"`
	TTL          uint8      `json:"ttl,omitempty"`
	Source       netip.Addr `json:"source,omitzero"`
	Destination  netip.Addr `json:"destination,omitzero"`
	ReplyMode    ReplyMode  `json:"reply_mode,omitempty"`
	ReplyDSCP    *uint8     `json:"reply_dscp,omitempty"`
	ExplicitNull bool       `json:"explicit_null,omitempty"`
	RouterAlert  bool       `json:"router_alert,omitempty"`
	// Plain leaves out everything that is not in RFC 8029 or RFC 9489.
	Plain bool `json:"plain,omitempty"`

	// MaxHops and Multipath apply to traces.
	MaxHops   int  `json:"max_hops,omitempty"`
	Multipath bool `json:"multipath,omitempty"`
	// Capture asks for Packet events.
	Capture bool `json:"capture,omitempty"`

	// Instance, for the kind evi, is the target as the caller has resolved it. Its routes may be gone.
	Instance *bgpview.Instance `json:"-"`
	// Trusted marks a probe that the agent's configuration or BGP view asks for, or
	// that runs with its user's own privileges. Others are held to the limits and admission.
	Trusted bool `json:"-"`
}

// AllPEs returns every PE that was named.
func (s Spec) AllPEs() []netip.Addr { return named(s.PE, s.MorePEs) }

// AllEVIs returns every EVI that was named.
func (s Spec) AllEVIs() []EVIName { return named(s.EVI, s.MoreEVIs) }

func named[T comparable](first T, more []T) []T {
	var unset T
	return slices.DeleteFunc(union([]T{first}, more), func(item T) bool { return item == unset })
}

// each returns a Spec for each pair of the PEs and EVIs that were named.
func (s Spec) each() []Spec {
	pes, evis := s.AllPEs(), s.AllEVIs()
	if len(pes) == 0 {
		pes = []netip.Addr{{}}
	}
	if len(evis) == 0 {
		evis = []EVIName{""}
	}
	s.MorePEs, s.MoreEVIs = nil, nil
	var specs []Spec
	for _, s.EVI = range evis {
		for _, s.PE = range pes {
			specs = append(specs, s.withDefaults())
		}
	}
	return specs
}

// LacksTarget reports whether s has no target, and nothing that can stand for one.
func (s Spec) LacksTarget() bool {
	return s.Target == "" && s.Kind != Nil && s.EVI == "" && len(s.Labels) == 0
}

// load returns the most requests that s sends to one PE, and the time between two.
func (s Spec) load() (requests float64, gap time.Duration) {
	s = s.withDefaults()
	requests = float64(s.Count) * float64(s.Flows)
	switch {
	case s.Sweep.Step > 0:
		return float64((s.Sweep.Max-s.Sweep.Min)/s.Sweep.Step + 1), flowGap
	case s.Flows > 1:
		return requests, max(s.Interval.Std()/time.Duration(s.Flows), flowGap)
	}
	return requests, s.Interval.Std()
}

func (s Spec) withDefaults() Spec {
	s.Via = cmp.Or(s.Via, Auto)
	s.Count = cmp.Or(s.Count, DefaultCount)
	s.Interval = cmp.Or(s.Interval, input.Duration(DefaultInterval))
	s.Timeout = cmp.Or(s.Timeout, input.Duration(DefaultTimeout))
	s.Flows = cmp.Or(s.Flows, 1)
	s.MaxHops = cmp.Or(s.MaxHops, DefaultMaxHops)
	s.PE = s.PE.Unmap()
	s.NextHop = s.NextHop.Unmap()
	s.Source = s.Source.Unmap()
	return s
}
