package explain

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/validate"
)

// findLocalFaults checks that this PE's kernel does what the target's routes promise.
func (q *inquiry) findLocalFaults() {
	if q.Mirror == nil || len(q.live) == 0 {
		return
	}
	v := validate.Validator{Sources: validate.Sources{RIB: q.View, FIB: q.Mirror.Acquire()}}
	defer q.Mirror.Release()
	for _, r := range q.live[:min(len(q.live), maxPlaces)] {
		var findings []validate.Finding
		switch {
		case !inTenant(&r) || !slices.Contains(q.pes, r.Path.NextHop):
		case r.Own:
			findings = v.Egress(&r)
		default:
			findings = v.Ingress(new(validate.DestinationOf(&r)))
		}
		for _, f := range findings {
			q.causes = append(q.causes, cause{rank: rankLocalFIB, Finding: Finding{Code: f.Code, Where: Local, Message: f.Message, Next: f.Next}})
		}
	}
}
