package config

import (
	"net/netip"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Kind is a probe command, such as "host", or KindFabric or KindAudit.
type Kind string

// The kinds of check that are no single probe.
const (
	KindFabric Kind = "fabric"
	KindAudit  Kind = "audit"
)

// Probe is one probe, with fields named as the command line's flags. A field
// that was left out is zero or nil. Target is as typed: the prober reads it.
// Its JSON form is a probe request of the API.
type Probe struct {
	Kind   Kind   `yaml:"kind" json:"kind,omitzero" oneof:"mac host prefix imet segment evi vpn bgp ldp sr generic rsvp nil fabric audit"`
	Target string `yaml:"target" json:"target,omitzero"`

	PE      netip.Addr   `yaml:"pe" json:"pe,omitzero"`
	Via     string       `yaml:"via" json:"via,omitzero" oneof:"auto vxlan mpls udp"`
	Scope   echo.Scope   `yaml:"scope" json:"scope,omitzero"`
	EVI     string       `yaml:"evi" json:"evi,omitzero"`
	Labels  []evpn.Label `yaml:"label" json:"label,omitzero"`
	NextHop netip.Addr   `yaml:"nexthop" json:"nexthop,omitzero"`

	RD               *evpn.RD   `yaml:"rd" json:"rd,omitzero"`
	ESI              *evpn.ESI  `yaml:"esi" json:"esi,omitzero"`
	Tag              *uint32    `yaml:"tag" json:"tag,omitzero"`
	MAC              *evpn.MAC  `yaml:"mac" json:"mac,omitzero"`
	Gateway          netip.Addr `yaml:"gateway" json:"gateway,omitzero"`
	TunnelID         *uint16    `yaml:"tunnel_id" json:"tunnel_id,omitzero"`
	ExtendedTunnelID netip.Addr `yaml:"extended_tunnel_id" json:"extended_tunnel_id,omitzero"`
	Sender           netip.Addr `yaml:"sender" json:"sender,omitzero"`
	LSPID            *uint16    `yaml:"lsp_id" json:"lsp_id,omitzero"`
	Protocol         string     `yaml:"protocol" json:"protocol,omitzero" oneof:"any ospf isis is-is ospfv3"`
	Adjacency        netip.Addr `yaml:"adjacency" json:"adjacency,omitzero"`
	Over             []string   `yaml:"over" json:"over,omitzero"`

	Count        int            `yaml:"count" json:"count,omitzero" min:"1"`
	EchoInterval input.Duration `yaml:"echo_interval" json:"interval,omitzero" min:"1ms"`
	Timeout      input.Duration `yaml:"timeout" json:"timeout,omitzero" min:"1ms"`
	Flows        int            `yaml:"flows" json:"flows,omitzero" min:"1"`
	Size         int            `yaml:"size" json:"size,omitzero"`
	Pad          uint8          `yaml:"pad" json:"pad,omitzero"`
	CopyPad      bool           `yaml:"copy_pad" json:"copy_pad,omitzero"`
	TrafficClass uint8          `yaml:"tc" json:"tc,omitzero" max:"7"`
	TTL          uint8          `yaml:"ttl" json:"ttl,omitzero" min:"1"`
	Source       netip.Addr     `yaml:"source" json:"source,omitzero"`
	Destination  netip.Addr     `yaml:"destination" json:"destination,omitzero"`
	ReplyMode    string         `yaml:"reply_mode" json:"reply_mode,omitzero" oneof:"udp router-alert"`
	ReplyDSCP    *uint8         `yaml:"reply_dscp" json:"reply_dscp,omitzero" max:"63"`
	ExplicitNull bool           `yaml:"explicit_null" json:"explicit_null,omitzero"`
	RouterAlert  bool           `yaml:"router_alert" json:"router_alert,omitzero"`
}

// Check is a probe, fabric check or audit that the agent repeats.
type Check struct {
	Probe
	Line         int            `yaml:"-"` // in the file, for errors that only the prober can find
	Name         string         `yaml:"name"`
	Deep         bool           `yaml:"deep"` // KindFabric: also sample hosts and prefixes
	Interval     input.Duration `yaml:"interval" min:"100ms"`
	Jitter       input.Duration `yaml:"jitter"` // the most that is added to an interval at random
	FailAfter    int            `yaml:"fail_after" min:"1"`
	RecoverAfter int            `yaml:"recover_after" min:"1"`
}

// maxChecks bounds the label values of the metrics.
const maxChecks = 1000

func (c *Check) setDefaults() {
	c.Interval, c.FailAfter, c.RecoverAfter = input.Duration(30*time.Second), 3, 2
}

// IsProbe reports whether k names a single probe.
func (k Kind) IsProbe() bool { return k != KindFabric && k != KindAudit }

func (d *decoder) checkChecks(checks []Check) {
	if len(checks) > maxChecks {
		d.failf("checks", "more than %d checks: one of kind fabric covers every PE and EVI", maxChecks)
		return
	}
	names := map[string]string{}
	for i := range checks {
		check, path := &checks[i], item("checks", i)
		check.Line = d.lines[path]
		d.require(path, "kind")
		switch {
		case check.Kind == "":
		case check.lacksTarget():
			d.failf(path, "target is missing")
		case !check.Kind.IsProbe() && check.Target != "":
			d.failf(path+".target", "a check of kind %s has no target", check.Kind)
		case check.Deep && check.Kind != KindFabric:
			d.failf(path+".deep", "only a check of kind fabric can be deep")
		}
		if !d.has(path + ".jitter") {
			check.Jitter = check.Interval / 10
		} else if check.Jitter > check.Interval {
			d.failf(path+".jitter", "longer than the interval of %s", check.Interval)
		}
		if check.Name == "" {
			check.Name = check.defaultName()
		}
		checkUnique(d, names, check.Name, path+".name")
	}
}

func (p Probe) defaultName() string {
	name := strings.TrimSpace(string(p.Kind) + " " + p.Target)
	if p.PE.IsValid() {
		name += " at " + p.PE.String()
	}
	return name
}

func (p Probe) lacksTarget() bool { return p.Target == "" && p.Kind.IsProbe() && p.Kind != "nil" }
