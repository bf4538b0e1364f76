package explain

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// findLocalFaults checks that this PE's kernel does what the target's routes promise.
func (q *inquiry) findLocalFaults() {
	checker := routecheck.Checker{Directory: q.Directory}
	for _, r := range q.live[:min(len(q.live), maxPlaces)] {
		_, moved := q.Superseding(&r)
		switch {
		case moved || !inTenant(&r) || !slices.Contains(q.pes, r.Path.NextHop):
		case r.Own:
			q.addLocal(checker.Egress(&r))
		case !q.Kernel.IsLocal(r.Path.NextHop):
			q.addLocal(checker.Ingress(new(routecheck.DestinationOf(&r))))
		}
	}
}

func (q *inquiry) addLocal(faults []finding.Fault) {
	for _, fault := range faults {
		q.causes = append(q.causes, cause{rank: rankLocalFIB, Finding: fault.At(finding.Local)})
	}
}
