package health

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// A namedCell is an EVI of the configuration at a PE that does not advertise it, as none does a liaison VRF.
type namedCell struct {
	Place
	*job
}

// namedCells asks each known PE about each configured EVI that no pair stands for.
func (c *Checker) namedCells(request *Request, chosen *choice, s *survey, pairs []pair) (cells []namedCell) {
	paired := map[Place]bool{}
	known := maps.Clone(s.present)
	for i := range pairs {
		paired[pairs[i].Place] = true
		known[pairs[i].PE] = true
	}
	pes := chosen.pes
	if len(pes) == 0 {
		pes = slices.Collect(maps.Keys(known))
	}
	c.directory.Read(func(d directory.Directory) {
		for _, name := range d.Names {
			word := cmp.Or(name.Name, strconv.FormatUint(name.ID, 10))
			ref, _ := d.Resolve(word) // A configured name is always known.
			// The other PE is asked by identifier or by VNI, since names and devices are this one's own.
			if name.ID == 0 && ref.Service.Encapsulation != bgpview.VXLAN || !chosen.hasName(name) {
				continue
			}
			column := cmp.Or(columnsOf(d, ref)...)
			for _, pe := range pes {
				if paired[Place{pe, column}] || d.Kernel.IsLocal(pe) || len(cells)+len(pairs) >= MaxPairs {
					continue
				}
				spec := probe.Spec{Kind: probe.EVI, Target: word, PE: pe, Trusted: known[pe] || request.Trusted}
				cells = append(cells, namedCell{Place{pe, word}, &job{spec: request.complete(spec)}})
			}
		}
	})
	return cells
}

// isUnshared reports whether the PE has answered that the EVI is none of its own.
// One that it has configured, but whose device is gone, is a fault.
func (n *namedCell) isUnshared() bool {
	cause := n.outcome.Cause()
	return cause.Code == finding.EVIMissing && cause.Where == finding.Remote && cause.Subjects.Device == ""
}
