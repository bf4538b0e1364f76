package probe

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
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

var (
	// ErrUsage marks a Spec that cannot be carried out as it stands.
	ErrUsage = errors.New("bad probe")
	// ErrNotAdmitted marks a PE that Spec.Admit refused.
	ErrNotAdmitted = errors.New("not an admitted PE")
)

// usageError is an ErrUsage that reads as its own sentence.
type usageError string

func (e usageError) Error() string { return string(e) }
func (usageError) Unwrap() error   { return ErrUsage }

func usage(err error) error { return usageError(err.Error()) }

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

	// MaxHops and Multipath apply to traces.
	MaxHops   int  `json:"max_hops,omitempty"`
	Multipath bool `json:"multipath,omitempty"`
	// Capture asks for Packet events.
	Capture bool `json:"capture,omitempty"`

	// Instance, for the kind evi, is the target as the caller has resolved it. Its routes may be gone.
	Instance *bgpview.Instance `json:"-"`
	// Admit, if set, must accept each PE that requests are addressed to.
	Admit Admission `json:"-"`
}

// An Admission accepts or refuses a PE. It runs while the mirror is held, and so is given its state.
type Admission func(pe netip.Addr, fib *netlinkfib.State) bool

func (s *Spec) admits(pe netip.Addr, fib *netlinkfib.State) bool {
	return s.Admit == nil || s.Admit(pe, fib)
}

// Validate reports what is wrong with s, as an ErrUsage, without sending anything.
func (s Spec) Validate() error {
	_, err := parseQuestion(s.withDefaults())
	return err
}

// Load returns the most requests that s sends to one PE, and the time between two.
func (s Spec) Load() (requests float64, gap time.Duration) {
	s = s.withDefaults()
	switch requests, gap = float64(s.Count)*float64(s.Flows), time.Duration(s.Interval); {
	case s.Sweep.Step > 0:
		return float64((s.Sweep.Max-s.Sweep.Min)/s.Sweep.Step + 1), flowGap
	case s.Flows > 1:
		return requests, max(gap/time.Duration(s.Flows), flowGap)
	}
	return requests, gap
}

func (s Spec) withDefaults() Spec {
	s.Via = cmp.Or(s.Via, Auto)
	s.Count = cmp.Or(s.Count, DefaultCount)
	s.Interval = cmp.Or(s.Interval, input.Duration(DefaultInterval))
	s.Timeout = cmp.Or(s.Timeout, input.Duration(DefaultTimeout))
	s.Flows = cmp.Or(s.Flows, 1)
	s.MaxHops = cmp.Or(s.MaxHops, DefaultMaxHops)
	s.PE, s.NextHop, s.Source = s.PE.Unmap(), s.NextHop.Unmap(), s.Source.Unmap()
	return s
}

func (s Spec) checkOptions() error {
	var dscp uint8
	if s.ReplyDSCP != nil {
		dscp = *s.ReplyDSCP
	}
	for _, o := range []struct {
		name             string
		value, low, high int
	}{
		{"count", s.Count, 1, MaxCount}, {"flows", s.Flows, 1, MaxFlows}, {"count times flows", s.Count * s.Flows, 1, MaxCount},
		{"size", s.Size, 0, MaxSize}, {"tc", int(s.TrafficClass), 0, 7}, {"reply-dscp", int(dscp), 0, 63},
		{"max-hops", s.MaxHops, 1, 255}, {"the number of labels", len(s.Labels), 0, maxGivenLabels},
		{"the number of outer FECs", len(s.Over), 0, maxOuterFECs},
	} {
		if o.value < o.low || o.value > o.high {
			return fmt.Errorf("%s is %d; it must be from %d to %d", o.name, o.value, o.low, o.high)
		}
	}
	for _, a := range []netip.Addr{s.PE, s.NextHop, s.Source} {
		if a.IsMulticast() || a.IsUnspecified() || a.Zone() != "" {
			return fmt.Errorf("%.64q is not a router's address", a)
		}
	}
	switch {
	case s.Interval < 0 || time.Duration(s.Interval) > time.Hour:
		return errors.New("interval must be above 0 and at most 1h")
	case s.Timeout < 0 || time.Duration(s.Timeout) > MaxTimeout:
		return fmt.Errorf("timeout must be above 0 and at most %s", MaxTimeout)
	case s.Destination.IsValid() && !s.Destination.IsLoopback():
		return errors.New("destination must be in 127.0.0.0/8, ::ffff:127.0.0.0/104 or ::1 (RFC 8029 section 4.3)")
	case s.Sweep != Sweep{} && (s.Size != 0 || s.Flows > 1 || s.ReplyMode == ReplyNone):
		return errors.New("sweep does not go with size, flows or reply mode none")
	case s.Via == VXLAN && !s.Kind.IsEVPN():
		return fmt.Errorf("%s probes travel by mpls or udp, not vxlan", s.Kind)
	case s.Via == VXLAN && len(s.Labels) > 0, (s.Via == VXLAN || s.Via == UDP) && s.NextHop.IsValid():
		return fmt.Errorf("label and nexthop need via mpls, not %s", s.Via)
	}
	return nil
}
