package agent

import (
	"fmt"
	"os"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/agent/api"
)

func (a *agent) status() api.Status {
	hostname, _ := os.Hostname() // It only helps people tell agents apart.
	return api.Status{
		Version: Version(), Hostname: hostname, Started: a.started, Namespace: api.Namespace(),
		NotReady: a.notReady(), Warnings: a.warnings(), Fleet: a.members.Fleet.Status(),
	}
}

func (a *agent) notReady() []string {
	var reasons []string
	if a.mirror.Stats().Stale {
		reasons = append(reasons, "the copy of the kernel's tables is being renewed")
	}
	var configured, live, loading bool
	for _, family := range bgpview.Families() {
		status := a.view.Status(family)
		configured, live, loading = configured || status.Configured, live || status.Live, loading || status.Live && !status.EndOfRIB
	}
	switch {
	case configured && !live:
		reasons = append(reasons, "no BGP session is up")
	case loading:
		reasons = append(reasons, "BGP is still sending its routes")
	}
	return reasons
}

func (a *agent) warnings() []string {
	warnings := slices.Concat(a.lacks(), a.checks.warnings(), a.members.Fleet.Warnings(), a.history.Warnings())
	if slices.ContainsFunc(a.view.Tables(), func(t bgpview.Table) bool { return t.Incomplete }) {
		warnings = append(warnings, "routes were dropped at bgp.route_limit")
	}
	if a.mirror.Stats().Incomplete {
		warnings = append(warnings, "the kernel has more entries than the agent holds")
	}
	if err := a.reports.StateError(); err != nil {
		warnings = append(warnings, fmt.Sprintf(
			"the state file is damaged, so its reports are not announced: %v; repair or remove it, then reload", err))
	}
	if err := a.reloadError.Load(); err != nil {
		warnings = append(warnings, fmt.Sprintf("the last reload was refused: %v", *err))
	}
	return warnings
}
