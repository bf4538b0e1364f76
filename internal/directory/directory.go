package directory

import (
	"sync/atomic"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxCandidates bounds the routes or kernel entries that one question tries.
const maxCandidates = 64

// A Directory is this PE's kernel while it holds still, with its BGP view and its configured names.
type Directory struct {
	Kernel *netlinkfib.State
	// View is nil where there is no BGP.
	View  *bgpview.View
	Names []Name
}

// A Kernel lends its state: a live mirror, or a fixed state.
type Kernel interface {
	Read(func(*netlinkfib.State))
}

// A Source is where the services get their Directory. It is safe for concurrent use.
type Source struct {
	kernel Kernel
	view   *bgpview.View
	names  atomic.Pointer[[]Name]
}

// NewSource returns a Source with no names. The view may be nil.
func NewSource(kernel Kernel, view *bgpview.View) *Source {
	s := &Source{kernel: kernel, view: view}
	s.SetNames(nil)
	return s
}

// SetNames replaces the configured names.
func (s *Source) SetNames(names []Name) { s.names.Store(&names) }

// View returns the BGP view, which needs no Read, or nil.
func (s *Source) View() *bgpview.View { return s.view }

// Read calls f while the kernel's state holds still. The Directory is not valid afterwards.
func (s *Source) Read(f func(Directory)) {
	s.kernel.Read(func(state *netlinkfib.State) {
		f(Directory{Kernel: state, View: s.view, Names: *s.names.Load()})
	})
}

// First returns one route that fits a query, an own one if there is any.
func (d Directory) First(query bgpview.Query) (bgpview.Route, bool) {
	var room [1]bgpview.Route
	if d.View == nil {
		return room[0], false
	}
	routes, _ := d.View.Lookup(query, room[:0])
	return room[0], len(routes) > 0
}

// Has reports whether a route fits a query.
func (d Directory) Has(query bgpview.Query) bool {
	_, found := d.First(query)
	return found
}
