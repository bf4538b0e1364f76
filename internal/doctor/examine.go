package doctor

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// Options say what to examine.
type Options struct {
	Settings Settings
	// Ask asks the agent. It sets Agent.Name even when it fails.
	Ask func(context.Context) (Agent, error)
	// Further are the checks of other parts of a running agent. They come last.
	Further []func(context.Context, Agent) []Check
}

// Examine checks the configuration, the agent, FRR and the sessions between the two.
func Examine(ctx context.Context, options Options) Report {
	pe := observe(ctx, options)
	checks := pe.examine()
	if pe.agentErr == nil {
		for _, further := range options.Further {
			checks = append(checks, further(ctx, pe.agent)...)
		}
	}
	return reportOf(checks)
}

// observations are all that the checks are decided from.
type observations struct {
	settings Settings
	isRoot   bool
	agent    Agent
	agentErr error
	// obstacles would keep an agent from starting here. They are looked for only if none runs.
	obstacles []Check

	// The rest is read only beside a local agent, and is nil or zero where that failed.
	process *process
	// mayReadFRR tells whether the agent's user may open FRR's sockets.
	mayReadFRR       bool
	maxReceiveBuffer int
	router           *router
	routerErr        error
}

func observe(ctx context.Context, options Options) observations {
	o := observations{settings: options.Settings, isRoot: os.Geteuid() == 0, mayReadFRR: true}
	o.agent, o.agentErr = options.Ask(ctx)
	if isAbsent(o.agentErr) && o.agent.Name == o.settings.Socket {
		o.obstacles = findObstacles(ctx, o.settings.Listeners)
	}
	if o.agentErr != nil || !o.agent.Local {
		return o
	}
	if process, err := processAt(ctx, o.agent.Name); err == nil {
		o.process = &process
		o.mayReadFRR = process.mayConnect(frr.Client{Dir: o.settings.VTYSocket}.Socket(frr.Zebra))
	}
	o.maxReceiveBuffer = readMaxReceiveBuffer()
	o.router, o.routerErr = readRouter(ctx, o.settings.VTYSocket)
	return o
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED)
}

func (o observations) examine() []Check {
	checks := o.examineConfig()
	switch {
	case isAbsent(o.agentErr):
		return slices.Concat(checks, []Check{Failed(finding.DoctorAgentDown(o.agent.Name))}, o.obstacles)
	case errors.Is(o.agentErr, fs.ErrPermission):
		return append(checks, Failed(finding.DoctorSocketForbidden(o.agentErr.Error())))
	case o.agentErr != nil:
		return append(checks, Failed(finding.DoctorAgentUnreachable(o.agentErr.Error())))
	}
	checks = append(checks, Passed(AgentRunning, "the agent runs on %s, version %s", o.agent.Name, o.agent.Version))
	checks = append(checks, o.examineProcess()...)
	checks = append(checks, o.examineAccessToFRR()...)
	for _, warning := range o.agent.Warnings {
		checks = append(checks, Warned(finding.DoctorAgentWarns(warning)))
	}
	// What FRR lacks comes before the session, since it also explains routes that the agent lacks.
	fabric := o.router.examineFabric(o.agent.VNIs)
	checks = append(checks, fabric...)
	checks = append(checks, examineSessions(o.agent.Sessions, o.router)...)
	if len(fabric) == 0 {
		checks = append(checks, o.agent.examineView()...)
	}
	return append(checks, o.examineReports()...)
}

func (o observations) examineConfig() []Check {
	switch fault := o.settings.Fault; {
	case errors.Is(fault, fs.ErrPermission) && !o.isRoot:
		return []Check{Warned(finding.DoctorConfigForbidden(fault.Error()))}
	case fault != nil:
		return []Check{Failed(finding.DoctorConfigInvalid(fault.Error()))}
	case o.settings.File != "":
		return []Check{Passed(ConfigValid, "%s is valid", o.settings.File)}
	}
	return nil
}

func (o observations) examineAccessToFRR() []Check {
	switch err := o.routerErr; {
	case errors.Is(err, frr.ErrNotRunning):
		return []Check{Warned(finding.DoctorFRRAbsent(err.Error()))}
	case errors.Is(err, fs.ErrPermission) && !o.isRoot:
		return []Check{Warned(finding.DoctorFRRForbidden(err.Error()))}
	case err != nil:
		return []Check{Warned(finding.DoctorFRRFailed(err.Error()))}
	case o.router != nil && o.router.hasLabels && !o.settings.ReadsLabels:
		return []Check{Warned(finding.DoctorLabelsOff())}
	case o.settings.ReadsLabels && !o.mayReadFRR:
		return []Check{Failed(finding.DoctorLabelsForbidden(o.settings.VTYSocket))}
	}
	return nil
}
