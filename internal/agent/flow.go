package agent

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// newHops returns this PE's part of every flow.
func newHops(local *fleet.Local, mirror *netlinkfib.Mirror, c func() *config.Config, log *slog.Logger) *hop.Service {
	self := func() netip.Addr {
		if endpoints := local.Endpoints(); len(endpoints) > 0 {
			return endpoints[0].Address
		}
		return netip.Addr{}
	}
	return hop.New(hop.Options{
		Directory: local.Directory, Sync: mirror.Sync, Self: self, Log: log,
		Socket: func() string { return c().Flow.Socket },
	})
}

// Flow follows a conversation through this PE. No other is asked.
func (Alone) Flow(ctx context.Context, request flow.Request) (flow.Result, error) {
	return withMirror(func(c *config.Config, mirror *netlinkfib.Mirror) (flow.Result, error) {
		log := slog.New(slog.DiscardHandler)
		local := &fleet.Local{
			Directory: directory.NewSource(mirror, bgpview.New(bgpview.Options{Logger: log})),
			Tables:    mirror, Log: history.NewLog(log), Facts: func() fleet.Facts { return fleet.Facts{} },
		}
		local.Directory.SetNames(c.EVIs)
		own := newHops(local, mirror, func() *config.Config { return c }, log)
		asker := fmt.Sprintf("user %d, without an agent", os.Getuid())
		return flow.New(flow.Alone(local, own), log).Trace(ctx, request, asker)
	})
}
