package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/frr"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Agent is what a running agent says about itself.
type Agent struct {
	// Name is its socket or URL.
	Name    string
	Version string
	// Local tells that it is reached over a socket and serves this network namespace.
	Local    bool
	Warnings []string
	Peers    []show.Peer
}

// Options say what to examine.
type Options struct {
	// ConfigFile defaults to config.DefaultPath, if that exists.
	ConfigFile string
	// VTYSocket defaults to the configuration's.
	VTYSocket string
	// Ask asks the agent that the user named, or else the one at socket. It
	// sets Agent.Name even when it fails.
	Ask func(ctx context.Context, socket string) (Agent, error)
}

// Examine checks the configuration, the agent and its sessions with FRR.
func Examine(ctx context.Context, options Options) Report {
	report := Report{OK: true}
	cfg, checks := examineConfig(options.ConfigFile)
	report.add(checks...)
	agent, err := options.Ask(ctx, cfg.API.Socket)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		report.add(Check{
			Status: Fail, Code: AgentDown, Message: "no agent listens on " + agent.Name,
			Fix: "systemctl start lsp-ping, or run lsp-ping agent; journalctl -u lsp-ping tells why it stopped",
		})
		if agent.Name == cfg.API.Socket {
			report.add(examineHost(ctx, cfg)...)
		}
		return report
	case err != nil:
		report.add(unreachable(err))
		return report
	}
	report.add(passed(AgentRunning, "the agent runs on %s, version %s", agent.Name, agent.Version))
	var local *router
	if agent.Local {
		local = examineLocal(ctx, &report, agent, cfg, cmp.Or(options.VTYSocket, cfg.FRR.VTYSocket))
	}
	for _, warning := range agent.Warnings {
		report.add(Check{Status: Warn, Code: AgentWarning, Message: "the agent says: " + warning})
	}
	report.add(examineSessions(agent.Peers, local)...)
	return report
}

func unreachable(err error) Check {
	check := Check{Status: Fail, Code: AgentUnreachable, Message: err.Error(), Fix: "check --agent and the credentials; restart an agent that is stuck"}
	if errors.Is(err, fs.ErrPermission) {
		check.Fix = `join the socket's group, and log in again: sudo usermod -aG lsp-ping "$USER"`
	}
	return check
}

// examineConfig returns the defaults in place of a file that it cannot use.
func examineConfig(path string) (*config.Config, []Check) {
	if path == "" {
		path = config.DefaultPath
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			return config.Default(), nil
		}
	}
	cfg, err := config.Load(path)
	if errors.Is(err, fs.ErrPermission) {
		// The secrets are for the agent's user, not for everyone who asks the doctor.
		var text string
		if text, err = input.Read(path); err == nil {
			cfg, err = config.Parse(path, []byte(text))
		}
	}
	switch {
	case errors.Is(err, fs.ErrPermission):
		return config.Default(), []Check{{Status: Warn, Code: ConfigInvalid, Message: err.Error(), Fix: "run as root to check the file"}}
	case err != nil:
		return config.Default(), []Check{{Status: Fail, Code: ConfigInvalid, Message: err.Error(), Fix: "correct the file, then systemctl reload lsp-ping"}}
	}
	return cfg, []Check{passed(ConfigValid, "%s is valid", path)}
}

// examineLocal looks at the agent's process and at FRR, which it returns if it
// could be read.
func examineLocal(ctx context.Context, report *Report, agent Agent, cfg *config.Config, dir string) *router {
	process, processErr := processAt(ctx, agent.Name)
	if processErr == nil {
		report.add(process.examineCapabilities())
	}
	r, err := readRouter(ctx, dir)
	if err != nil {
		check := Check{Status: Warn, Code: FRRUnread, Message: fmt.Sprintf("FRR's side was not checked: %v", err), Fix: "run as root"}
		if errors.Is(err, frr.ErrNotRunning) {
			check.Fix = "if this host runs FRR, start it or name its sockets' directory with --vty-socket"
		}
		report.add(check)
		return nil
	}
	switch {
	case r.hasLabels && !cfg.FRR.Enabled:
		report.add(Check{
			Status: Warn, Code: LabelsUnread, Message: "FRR has LDP or segment-routing labels, which the agent is not set to read",
			Fix: "add the frr section that lsp-ping setup prints",
		})
	case cfg.FRR.Enabled && processErr == nil && !process.mayConnect(dir+"/zebra.vty"):
		report.add(Check{Status: Fail, Code: LabelsUnread, Message: "the agent's user may not open FRR's sockets in " + dir, Fix: joinFRRVTY})
	}
	return &r
}
