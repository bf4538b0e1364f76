package lookup

import (
	"fmt"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// eviList is the directory's list, kept until the kernel or the names change so that a page need not make it.
type eviList struct {
	generation uint64
	names      []directory.Name
	all        []directory.Listed
	digest     uint32
}

func (l *eviList) refresh(d directory.Directory) {
	if l.all != nil && l.generation == d.Kernel.Generation() && slices.Equal(l.names, d.Names) {
		return
	}
	*l = eviList{generation: d.Kernel.Generation(), names: d.Names, all: d.List()}
	var keys listing
	var key []byte
	for _, evi := range l.all {
		key = fmt.Append(key[:0], evi.Service.ID, nameOf(evi.Interface), evi.Name.ID)
		keys.note(key)
	}
	l.digest = keys.digest
}

func (t *Tables) listEVIs(only *directory.Ref) listing {
	t.evis.refresh(t.checker.Directory)
	evis := t.evis.all
	if only != nil {
		evis = slices.DeleteFunc(slices.Clone(evis), func(evi directory.Listed) bool {
			return evi.Name.ID != only.ID && !only.Selects(evi.EVI)
		})
	}
	return listing{
		total: min(len(evis), maxEVIs), more: len(evis) > maxEVIs, digest: t.evis.digest, absence: finding.LookupNoEVI(),
		row: func(i int) []field { return new(t.eviRow(evis[i])).fields() },
	}
}

func (t *Tables) eviRow(evi directory.Listed) EVI {
	row := EVI{ID: evi.Name.ID, Name: evi.Name.Name, State: Absent}
	if evi.IsZero() {
		return row
	}
	d := t.checker.Directory
	row.VNI, row.Label = vniOrLabel(evi.Service)
	row.Routed = d.IsRouted(evi.EVI)
	row.Bridge = nameOf(evi.Bridge)
	row.VLAN = evi.VLAN
	if evi.Tunnel != nil {
		row.Device = evi.Tunnel.Device.Name
	}
	if evi.Interface != nil {
		row.VRF = nameOf(d.Kernel.Link(evi.Interface.VRF))
	}
	row.State = Up
	if faults := t.checker.State(evi.EVI); len(faults) > 0 {
		row.State = Down
		row.Cause = faults[0].String()
	}
	return row
}
