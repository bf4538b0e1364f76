package config

import (
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Binding ties a FEC that BGP does not carry to its labels.
type Binding struct {
	FEC bindingKind `yaml:"fec" oneof:"ldp sr generic bgp rsvp adjacency pseudowire l2vpn"`

	Prefix   netip.Prefix `yaml:"prefix"`
	Protocol fec.Protocol `yaml:"protocol"`

	Endpoint         netip.Addr `yaml:"endpoint"`
	TunnelID         uint16     `yaml:"tunnel_id"`
	ExtendedTunnelID netip.Addr `yaml:"extended_tunnel_id"`
	Sender           netip.Addr `yaml:"sender"`
	LSPID            uint16     `yaml:"lsp_id"`

	Local       netip.Addr `yaml:"local"`
	Remote      netip.Addr `yaml:"remote"`
	Advertising fec.NodeID `yaml:"advertising"`
	Receiving   fec.NodeID `yaml:"receiving"`

	PWID       uint32  `yaml:"pw_id" min:"1"`
	PWType     uint16  `yaml:"pw_type" max:"32767"`
	RD         evpn.RD `yaml:"rd"`
	SenderVE   uint16  `yaml:"sender_ve"`
	ReceiverVE uint16  `yaml:"receiver_ve"`

	Label     *evpn.Label  `yaml:"label"` // the local label; nil at an ingress that has none
	OutLabels []evpn.Label `yaml:"out_labels"`
	Nexthop   netip.Addr   `yaml:"nexthop"`
}

type bindingKind string

// fecKeys are the keys that describe each kind of FEC.
var fecKeys = map[bindingKind]struct{ required, optional string }{
	"ldp":        {"prefix", ""},
	"generic":    {"prefix", ""},
	"bgp":        {"prefix", ""},
	"sr":         {"prefix", "protocol"},
	"rsvp":       {"endpoint tunnel_id", "extended_tunnel_id sender lsp_id"},
	"adjacency":  {"local remote", "protocol advertising receiving"},
	"pseudowire": {"sender remote pw_id", "pw_type"},
	"l2vpn":      {"rd sender_ve receiver_ve", "pw_type"},
}

// pwEthernet is the pseudowire type of raw Ethernet (RFC 4446 section 3.2).
const pwEthernet = 5

func (b *Binding) setDefaults() { b.PWType = pwEthernet }

// ValidateBindings returns the configured bindings as validation takes them.
func (c *Config) ValidateBindings() []validate.Binding {
	bindings := make([]validate.Binding, len(c.Bindings))
	for i, b := range c.Bindings {
		bindings[i] = validate.Binding{FEC: b.target(), OutLabels: b.OutLabels, NextHop: b.Nexthop}
		if b.Label != nil {
			bindings[i].Label, bindings[i].HasLabel = *b.Label, true
		}
		if bindings[i].Label.IsExplicitNull() && b.Label != nil && b.Prefix.Addr().Is6() {
			bindings[i].Label = evpn.IPv6ExplicitNull
		}
	}
	return bindings
}

func (b Binding) target() fec.FEC {
	switch b.FEC {
	case "ldp":
		return fec.LDP(b.Prefix)
	case "generic":
		return fec.Generic(b.Prefix)
	case "bgp":
		return fec.BGP(b.Prefix)
	case "sr":
		return fec.SR(b.Prefix, b.Protocol)
	case "rsvp":
		return fec.FEC{
			Type: byFamily(b.Endpoint, fec.TypeRSVPv4, fec.TypeRSVPv6), IP: b.Endpoint,
			RSVP: fec.RSVP{TunnelID: b.TunnelID, ExtendedTunnelID: b.ExtendedTunnelID, Sender: b.Sender, LSPID: b.LSPID},
		}
	case "adjacency":
		return fec.FEC{Type: fec.TypeAdjacency, Protocol: b.Protocol, Adjacency: fec.Adjacency{
			Type:  byFamily(b.Local, fec.AdjacencyIPv4, fec.AdjacencyIPv6),
			Local: b.Local, Remote: b.Remote, Advertising: b.Advertising, Receiving: b.Receiving,
		}}
	case "pseudowire":
		return fec.FEC{
			Type:       byFamily(b.Remote, fec.TypePW128v4, fec.TypePW128v6),
			Pseudowire: fec.Pseudowire{Type: b.PWType, Sender: b.Sender, Remote: b.Remote, ID: b.PWID},
		}
	}
	return fec.FEC{
		Type: fec.TypeL2VPN, RD: b.RD,
		Pseudowire: fec.Pseudowire{Type: b.PWType, SenderVE: b.SenderVE, ReceiverVE: b.ReceiverVE},
	}
}

func byFamily[T any](addr netip.Addr, v4, v6 T) T {
	if addr.Is4() {
		return v4
	}
	return v6
}

func (d *decoder) checkBindings(bindings []Binding) {
	for i, binding := range bindings {
		path := item("bindings", i)
		if d.require(path, "fec"); binding.FEC == "" {
			continue
		}
		d.checkFEC(path, binding)
		if binding.Label == nil && !binding.Nexthop.IsValid() {
			d.failf(path, "needs label (the label that this router receives), or out_labels and nexthop")
		}
		if len(binding.OutLabels) > 0 != binding.Nexthop.IsValid() {
			d.failf(path, "out_labels and nexthop go together; use out_labels: implicit-null to push nothing")
		}
		if l := binding.Label; l != nil && *l < evpn.MinUnreservedLabel && *l != evpn.ImplicitNull && !l.IsExplicitNull() {
			d.failf(path+".label", "%d is a reserved label", *l)
		}
	}
}

func (d *decoder) checkFEC(path string, binding Binding) {
	before := len(d.errs)
	keys := fecKeys[binding.FEC]
	d.require(path, strings.Fields(keys.required)...)
	own := strings.Fields(keys.required + " " + keys.optional)
	allowed := append([]string{"fec", "label", "out_labels", "nexthop"}, own...)
	for _, k := range keysOf(reflect.TypeFor[Binding]()) {
		if d.has(join(path, k.name)) && !slices.Contains(allowed, k.name) {
			d.failf(join(path, k.name), "not a field of a FEC of kind %s, which has %s", binding.FEC, strings.Join(own, ", "))
		}
	}
	if len(d.errs) > before {
		return
	}
	if _, err := binding.target().AppendValue(nil); err != nil {
		d.failf(path, "%w", err)
	}
}
