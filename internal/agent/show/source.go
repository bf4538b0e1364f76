package show

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Source is what the tables are read from.
type Source struct {
	Speaker   *session.Speaker
	Directory *directory.Source
	// Mirror gives copies of the kernel's whole tables.
	Mirror *netlinkfib.Mirror
	// Explainer holds the tables of reports and UPAs.
	Explainer *explain.Explainer
}

// viewNotes says why the view may lack routes.
func (s Source) viewNotes() []string {
	fault := directory.TrustOf(s.Directory.View(), bgpview.Families()...).Fault()
	return flag(!fault.IsZero(), fault.String())
}

func (s Source) mirrorNotes() (notes []string) {
	s.Directory.Read(func(d directory.Directory) {
		notes = slices.Concat(
			flag(d.Kernel.Stale(), "the copy of the kernel's tables is being renewed, and may be out of date"),
			flag(d.Kernel.Incomplete(), "the kernel has more entries than the agent holds"))
	})
	return notes
}

func flag(set bool, word string) []string {
	if set {
		return []string{word}
	}
	return nil
}
