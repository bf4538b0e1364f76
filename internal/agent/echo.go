package agent

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/frr"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/responder"
	"github.com/lsp-ping/lsp-ping/validate"
)

// buildEcho builds the parts that answer and send echo requests.
func (a *agent) buildEcho(c *config.Config) (err error) {
	a.responder, err = responder.New(responder.Options{
		Port: c.Responder.Port, Directory: a.directory, Kernel: a.mirror, Explainer: a.explainer, Logger: a.log,
		Settings: responderSettings(c),
	})
	if err != nil {
		return fmt.Errorf("cannot answer on UDP port %d (is another agent running?): %w", c.Responder.Port, err)
	}
	for _, lack := range a.lacks() {
		a.log.Warn(lack)
	}
	a.prober = probe.New(probe.Options{
		Port: c.Responder.Port, Directory: a.directory, Explainer: a.explainer, Copies: a.responder.Copies(), Logger: a.log,
		Admits: a.responder.Admits, AdmitsNextHop: a.admitsNextHop,
	})
	return nil
}

func (a *agent) lacks() []string {
	if err := a.responder.TapError(); err != nil {
		return []string{fmt.Sprintf("only plain UDP is answered: requests in VXLAN or under labels need CAP_NET_RAW (%v)", err)}
	}
	return nil
}

func responderSettings(c *config.Config) responder.Settings {
	s := responder.Settings{
		Allow: c.Responder.Allow, PerSource: c.Responder.RateLimit.PerSource, Total: c.Responder.RateLimit.Total,
		CodePoints: c.CodePoints.Echo(), Lookups: c.Responder.Lookup, EVIs: map[uint64]string{},
	}
	for _, evi := range c.EVIs {
		if evi.ID != 0 {
			s.EVIs[evi.ID] = evi.Device
		}
	}
	return s
}

func proberSettings(c *config.Config) probe.Settings {
	return probe.Settings{
		CodePoints: c.CodePoints.Echo(), Agentless: c.Fabric.Agentless, Acknowledged: c.Fabric.Acknowledged,
	}
}

// sharedProberSettings are for the agent's prober, which serves many callers.
func sharedProberSettings(c *config.Config) probe.Settings {
	s := proberSettings(c)
	s.Limits = probe.Limits{Count: c.API.Limits.Count, Size: c.API.Limits.Size, Rate: c.API.Limits.Rate}
	s.RatePerPE = c.Fabric.RatePerPE
	return s
}

func (a *agent) configureEcho(old, next *config.Config) {
	a.responder.Configure(responderSettings(next))
	a.prober.Configure(sharedProberSettings(next))
	if old == nil || old.FRR != next.FRR || !reflect.DeepEqual(old.Bindings, next.Bindings) {
		a.followBindings(next, old != nil && old.FRR.Enabled)
	}
}

// followBindings keeps the responder and the prober told of the configured
// labels, and of FRR's.
func (a *agent) followBindings(c *config.Config, hadFRR bool) {
	a.labels.stop()
	configured := c.ValidateBindings()
	share := func(learned []validate.Binding) {
		bindings := validate.NewBindings(slices.Concat(configured, learned))
		a.responder.SetBindings(bindings)
		a.prober.SetBindings(bindings)
	}
	if !hadFRR || !c.FRR.Enabled { // Otherwise FRR's labels stay until they are read again.
		share(nil)
	}
	if c.FRR.Enabled {
		a.labels.restart(func(ctx context.Context) {
			frr.Client{Dir: c.FRR.VTYSocket}.Poll(ctx, c.FRR.PollInterval.Std(), a.log, share)
		})
	}
}
