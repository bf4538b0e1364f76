package agent

import (
	"context"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/lookup"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func newLookupClient(prober *probe.Prober, source *directory.Source, c *config.Config) lookup.Client {
	return lookup.Client{Sender: prober, Directory: source, Port: c.Responder.Port, CodePoints: c.CodePoints.Echo()}
}

func (a *agent) lookup(ctx context.Context, request lookup.Request) (lookup.Result, error) {
	return newLookupClient(a.prober, a.directory, a.config.Load()).Lookup(ctx, request)
}

// Lookup implements [api.Looker].
func (Alone) Lookup(ctx context.Context, request lookup.Request) (lookup.Result, error) {
	request.Trusted = true
	return withSenders(func(s senders) (lookup.Result, error) { return s.lookups.Lookup(ctx, request) })
}

// Lookup implements [api.Looker].
func (f Fallback) Lookup(ctx context.Context, request lookup.Request) (lookup.Result, error) {
	result, err := f.Client.Lookup(ctx, request)
	if f.goesAlone(ctx, err) {
		return Alone{}.Lookup(ctx, request)
	}
	return result, err
}
