package agent

import (
	"errors"
	"fmt"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

func (a *agent) reload() {
	next, err := load(a.options.ConfigFile)
	if err == nil {
		err = a.apply(a.config.Load(), next)
	}
	if err != nil {
		a.reloadError.Store(&err)
		a.log.Error("reload refused, keeping the old configuration", "error", err)
		return
	}
	a.reloadError.Store(nil)
	a.log.Info("configuration reloaded")
}

// apply moves from one configuration, nil at the start, to the next. After an
// error the old one holds again.
func (a *agent) apply(old, next *config.Config) error {
	if old == nil {
		a.configure(nil, next) // No caller of the API may find a part unconfigured.
		if err := a.configureBGP(next); err != nil {
			return err
		}
		return a.server.Configure(next.API)
	}
	if old.Responder.Port != next.Responder.Port {
		return errors.New("responder.port: a change takes a restart")
	}
	// BGP comes second, because a session that has ended cannot be taken back.
	if err := a.server.Configure(next.API); err != nil {
		return err
	}
	if err := a.configureBGP(next); err != nil {
		return errors.Join(err, a.configureBGP(old), a.server.Configure(old.API))
	}
	a.configure(old, next)
	return nil
}

func (a *agent) configureBGP(c *config.Config) error {
	a.view.SetMaxRoutes(c.BGP.RouteLimit)
	a.view.AssumeEncapsulation(c.BGP.Encapsulation.Assumed())
	a.view.SetUPAAttribute(c.CodePoints.UPAAttribute)
	a.reports.Reconfigure(reportSettings(c))
	if err := a.speaker.Configure(sessions(c)); err != nil {
		return fmt.Errorf("bgp: %w", err)
	}
	return nil
}

// configure does the steps that cannot fail.
func (a *agent) configure(old, next *config.Config) {
	a.config.Store(next)
	a.directory.SetNames(next.EVIs)
	a.explainer.Daemon.SetDir(next.FRR.VTYSocket)
	a.logSettings.configure(next.Log)
	a.history.Keep(historySettings(next))
	a.configureEcho(old, next)
	a.checks.configure(next)
	a.members.Fleet.Configure(fleet.Settings{Key: next.Fleet.Key, Port: next.Fleet.Port})
}
