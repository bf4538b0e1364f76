package agent

import (
	"context"
	"path/filepath"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/report"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// buildHistory must come before the BGP sessions and the mirror run.
func (a *agent) buildHistory() {
	a.history = history.NewLog(a.log)
	a.history.Record(history.Event{Kind: history.AgentStarted})
	a.recorder = history.NewRecorder(a.history, a.view)
	a.view.Observe(a.recorder.Route)
	a.mirror.Observe(netlinkfib.Observer{Link: a.recorder.Link, FDB: a.recorder.FDB})
	a.reports.Observe(a.recordReport)
}

// historySettings puts the history beside the agent's other state, unless the configuration names a file.
func historySettings(c *config.Config) history.Settings {
	switch {
	case c.History.File != "":
		return history.Settings{File: c.History.File}
	case c.Unreachability.StateFile == "":
		return history.Settings{}
	}
	return history.Settings{File: filepath.Join(filepath.Dir(c.Unreachability.StateFile), "history.jsonl"), Optional: true}
}

func (a *agent) recordReport(change report.Change) {
	e := history.Unreachable(change.Prefix, change.Reporter, change.UPA, change.Ended)
	if !change.Ended {
		e.Reason = change.Reason
	}
	a.history.Record(e)
}

func (a *agent) recordCheck(change health.Change) {
	e := history.Event{Kind: history.CheckRecovered, Subject: history.Subject{Check: change.Check}}
	if !change.OK {
		e.Kind = history.CheckFailing
		e.Reason = string(change.Cause.Code) + ": " + change.Cause.Message
	}
	a.history.Record(e)
}

// quoting is a prober that notes, beside a failure, the event that explains it.
type quoting struct {
	api.Prober
	quoter fleet.Quoter
}

func (a *agent) quotingProber() quoting {
	ask := func(ctx context.Context, member fleet.Member, request fleet.HistoryRequest) (fleet.History, error) {
		if member.Self {
			return a.members.Local.History(request)
		}
		return a.members.Client(member).History(ctx, request)
	}
	return quoting{a.prober, fleet.Quoter{Fleet: a.members.Fleet, History: ask}}
}

func (q quoting) Ping(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Result, error) {
	result, err := q.Prober.Ping(ctx, spec, emit)
	q.annotate(ctx, &result.Verdict)
	return result, err
}

func (q quoting) Trace(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Trace, error) {
	trace, err := q.Prober.Trace(ctx, spec, emit)
	q.annotate(ctx, &trace.Verdict)
	return trace, err
}

func (q quoting) annotate(ctx context.Context, verdict *probe.Verdict) {
	if verdict.OK {
		return
	}
	if quote := q.quoter.Quote(ctx, verdict.Target, verdict.Findings); quote != "" {
		verdict.Notes = append(verdict.Notes, quote)
	}
}
