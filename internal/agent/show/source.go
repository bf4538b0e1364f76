package show

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Source is what the tables are read from.
type Source struct {
	Speaker *session.Speaker
	View    *bgpview.View
	Mirror  *netlinkfib.Mirror
	// Explainer holds the tables of reports and UPAs.
	Explainer *explain.Explainer
	// Names returns the EVIs of the configuration.
	Names func() []config.EVI
}
