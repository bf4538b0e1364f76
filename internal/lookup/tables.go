package lookup

import (
	"hash/crc32"
	"strconv"
	"sync"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// The most rows of one lookup.
const (
	maxRoutes = 4096
	maxEVIs   = 32768
)

// Tables answer other PEs' lookups. The zero value is ready, and safe for concurrent use.
type Tables struct {
	mu      sync.Mutex
	checker routecheck.Checker
	// routes is the memory of one answer.
	routes []bgpview.Route
	evis   eviList
}

// A listing is all rows of a lookup. Only those of the page are made.
type listing struct {
	total  int
	more   bool
	digest uint32
	row    func(i int) []field
	// doubts are the reasons why the rows may not be the whole truth.
	doubts []finding.Fault
	// absence is the fault if there is neither a row nor a doubt.
	absence finding.Fault
}

// note adds what identifies a row to the digest.
func (l *listing) note(key []byte) { l.digest = crc32.Update(l.digest, crc32.IEEETable, key) }

// Answer sets the return code and the page of a reply, and returns its findings.
func (t *Tables) Answer(d directory.Directory, request, reply *echo.Message) []finding.Fault {
	wanted, ok := targetOf(request.FECs)
	if !ok {
		reply.ReturnCode = echo.CodeMalformed
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.checker.Directory = d
	list, planes := t.list(wanted, request.Scope)
	if list.more {
		list.doubts = append(list.doubts, finding.LookupTooMany(list.total))
	}
	reply.Diagnosis.Planes = planes
	reply.Lookup = list.page(request.Lookup.Offset, len(request.Lookup.Rows))
	if planes&echo.PlaneData != 0 && (d.Kernel.Stale() || d.Kernel.Incomplete()) {
		list.doubts = append(list.doubts, finding.MirrorStale())
	}
	reply.ReturnCode = echo.CodeEgress
	if list.total > 0 {
		return list.doubts
	}
	reply.ReturnCode = echo.CodeNoMapping
	if len(list.doubts) > 0 {
		return list.doubts
	}
	return []finding.Fault{list.absence}
}

func (t *Tables) list(wanted target, scope echo.Scope) (listing, echo.Planes) {
	d := t.checker.Directory
	var only *directory.Ref
	if wanted.evi != 0 {
		ref, _ := d.Resolve(strconv.FormatUint(wanted.evi, 10)) // any such number resolves
		only = &ref
	}
	withoutBGP := directory.TrustOf(d.View, directory.ServiceFamilies()...) == directory.NoPeer
	switch {
	case wanted.isEVIs():
		return t.listEVIs(only), echo.PlaneData
	case scope == echo.ScopeData, scope == echo.ScopeBoth && withoutBGP:
		return listKernel(d, wanted, only), echo.PlaneData
	}
	return t.listRoutes(wanted, only, scope), scope.Planes()
}

// page returns the whole rows from an offset that fit the room.
func (l *listing) page(offset uint32, room int) echo.Lookup {
	page := echo.Lookup{Present: true, Offset: offset, Total: uint32(l.total), More: l.more, Digest: l.digest}
	for i := offset; i < page.Total; i++ {
		longer := appendRow(page.Rows, l.row(int(i)))
		if len(longer) > room {
			break
		}
		page.Rows = longer
	}
	return page
}
