package health

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// A choice is a Selection in the terms of the matrix.
type choice struct {
	pes []netip.Addr
	via probe.Via
	// columns is nil for all.
	columns map[string]bool
	names   []directory.Name
}

// choose reads the names of a request's EVIs.
func (c *Checker) choose(request *Request) *choice {
	chosen := &choice{pes: request.spec().AllPEs(), via: request.Via}
	words := request.spec().AllEVIs()
	if len(words) == 0 {
		return chosen
	}
	chosen.columns = map[string]bool{}
	c.directory.Read(func(d directory.Directory) {
		for _, word := range words {
			// A word that names nothing here may still be the column of an EVI that has gone.
			chosen.columns[string(word)] = true
			ref, _ := d.Resolve(string(word))
			for _, column := range columnsOf(d, ref) {
				chosen.columns[column] = true
			}
			chosen.names = append(chosen.names, ref.Name)
		}
	})
	return chosen
}

func (c *choice) hasColumn(evi string) bool { return c.columns == nil || c.columns[evi] }

func (c *choice) hasName(name directory.Name) bool {
	return c.hasColumn(name.Device) || slices.Contains(c.names, name)
}

func (c *choice) has(p *pair) bool {
	switch encapsulation := p.instance.Service.Encapsulation; {
	case c.via == probe.VXLAN && encapsulation != bgpview.VXLAN, c.via == probe.MPLS && encapsulation != bgpview.MPLS:
		return false
	case len(c.pes) > 0 && !slices.Contains(c.pes, p.PE):
		return false
	}
	return c.hasColumn(p.EVI)
}

// columnsOf returns what the matrix may call the EVI that a word stands for.
func columnsOf(d directory.Directory, ref directory.Ref) (columns []string) {
	if ref.Service.Encapsulation != bgpview.MPLS && !ref.Service.IsZero() {
		columns = append(columns, number(ref.Service))
	}
	if ref.Device == nil {
		return columns
	}
	for _, tunnel := range d.Kernel.Tunnels() {
		if evi := directory.OfTunnel(tunnel); ref.Selects(evi) {
			columns = appendNew(columns, number(evi.Service))
		}
	}
	return append(columns, ref.Device.Name)
}
