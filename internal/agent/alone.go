package agent

import (
	"cmp"
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/lookup"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Alone probes from this process, with a mirror of its own and no BGP view.
type Alone struct{}

// Ping implements [api.Prober].
func (Alone) Ping(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Result, error) {
	spec.Trusted = true // It runs with its user's own privileges.
	return withSenders(func(s senders) (probe.Result, error) { return s.prober.Ping(ctx, spec, emit) })
}

// Trace implements [api.Prober].
func (Alone) Trace(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Trace, error) {
	spec.Trusted = true
	return withSenders(func(s senders) (probe.Trace, error) { return s.prober.Trace(ctx, spec, emit) })
}

// senders are the parts of an agent that a command builds for itself.
type senders struct {
	prober  *probe.Prober
	lookups lookup.Client
}

func withSenders[R any](use func(senders) (R, error)) (R, error) {
	return withMirror(func(c *config.Config, mirror *netlinkfib.Mirror) (R, error) {
		options := probe.Options{
			Port: c.Responder.Port, Directory: directory.NewSource(mirror, nil), Settings: proberSettings(c),
		}
		options.Directory.SetNames(c.EVIs)
		// Without the privilege for taps, the way back is not checked.
		if copies, err := transport.TapCopies(c.Responder.Port); err == nil {
			defer copies.Close()
			options.Copies = copies
		}
		prober := probe.New(options)
		prober.SetBindings(validate.NewBindings(c.ValidateBindings()))
		return use(senders{prober, newLookupClient(prober, options.Directory, c)})
	})
}

func withMirror[R any](use func(*config.Config, *netlinkfib.Mirror) (R, error)) (result R, _ error) {
	c, err := Settings("")
	if err != nil {
		return result, err
	}
	mirror, err := netlinkfib.Open(netlinkfib.Options{})
	if err != nil {
		return result, fmt.Errorf("reading the kernel's tables: %w", err)
	}
	var following errgroup.Group
	following.Go(func() error { return mirror.Run(context.Background()) })
	result, err = use(c, mirror)
	mirror.Close()
	return result, cmp.Or(err, following.Wait())
}
