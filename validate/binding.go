package validate

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// Binding is the control plane of a FEC that BGP does not carry.
type Binding struct {
	FEC fec.FEC
	// Label is what this router asks to receive, if HasLabel. A null label makes it the egress.
	Label    evpn.Label
	HasLabel bool
	// OutLabels and NextHop, if set, say how this router sends; an implicit null pushes nothing.
	OutLabels []evpn.Label
	NextHop   netip.Addr
}

// Bindings is an immutable, indexed set of bindings. A nil *Bindings is empty.
type Bindings struct {
	byKey   map[bindingKey][]*Binding
	byLabel map[evpn.Label]*Binding
	// lengths are the prefix lengths in use, longest first.
	lengths []int
}

type bindingKey struct {
	prefix     netip.Prefix
	pseudowire uint32
}

func keyOf(f *fec.FEC) bindingKey {
	switch {
	case f.Prefix.IsValid():
		return bindingKey{prefix: f.Prefix.Masked()}
	case f.IP.IsValid():
		return bindingKey{prefix: forward.HostPrefix(f.IP)}
	case f.Type == fec.TypeAdjacency:
		return bindingKey{prefix: forward.HostPrefix(f.Adjacency.Remote)}
	}
	return bindingKey{pseudowire: f.Pseudowire.ID}
}

// NewBindings indexes a copy of list. Among bindings of one FEC the earlier is preferred.
func NewBindings(list []Binding) *Bindings {
	b := &Bindings{byKey: map[bindingKey][]*Binding{}, byLabel: map[evpn.Label]*Binding{}}
	for _, binding := range list {
		key := keyOf(&binding.FEC)
		b.byKey[key] = append(b.byKey[key], &binding)
		if binding.HasLabel {
			b.byLabel[binding.Label] = &binding
		}
		if bits := binding.FEC.Prefix.Bits(); bits >= 0 && !slices.Contains(b.lengths, bits) {
			b.lengths = append(b.lengths, bits)
		}
	}
	slices.Sort(b.lengths)
	slices.Reverse(b.lengths)
	return b
}

// AppendMatches fills the spare capacity of dst with the bindings that fit f:
// those of the longest prefix if its length is wild, and those of any protocol
// if f is generic. The caller must not change them.
func (b *Bindings) AppendMatches(dst []*Binding, f fec.FEC) []*Binding {
	if b == nil {
		return dst
	}
	if !f.Wild.Has(fec.FieldPrefixLen) {
		return b.appendKeyed(dst, keyOf(&f), &f)
	}
	for _, bits := range b.lengths {
		if prefix, err := f.Prefix.Addr().Prefix(min(bits, f.Prefix.Addr().BitLen())); err == nil {
			if found := b.appendKeyed(dst, bindingKey{prefix: prefix}, &f); len(found) > len(dst) {
				return found
			}
		}
	}
	return dst
}

func (b *Bindings) appendKeyed(dst []*Binding, key bindingKey, f *fec.FEC) []*Binding {
	for _, binding := range b.byKey[key] {
		if len(dst) < cap(dst) && (f.Matches(binding.FEC) || isGeneric(f.Type) && binding.FEC.Prefix.IsValid()) {
			dst = append(dst, binding)
		}
	}
	return dst
}

func (b *Bindings) ofLabel(label evpn.Label) *Binding {
	if b == nil {
		return nil
	}
	return b.byLabel[label]
}

func (b *Bindings) isEmpty() bool { return b == nil || len(b.byKey) == 0 }

func isGeneric(t fec.Type) bool { return t == fec.TypeGenericV4 || t == fec.TypeGenericV6 }
