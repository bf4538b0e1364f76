package api

import (
	"context"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lookup"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/report"
)

// A Prober sends probes: this process, or an agent through a [Client]. When the
// context ends it returns the result so far.
type Prober interface {
	Ping(context.Context, probe.Spec, func(probe.Event)) (probe.Result, error)
	Trace(context.Context, probe.Spec, func(probe.Event)) (probe.Trace, error)
}

// Backend is what a [Server] serves.
type Backend struct {
	Prober  Prober
	Lookup  func(context.Context, lookup.Request) (lookup.Result, error)
	Status  func() Status
	Metrics http.Handler
	// An error of Explain is a fault in the request.
	Explain func(context.Context, explain.Request) (explain.Explanation, error)
	Health  *health.Checker
	Reports *report.Service
	Tables  show.Source
	Doctor  func(context.Context) (doctor.Report, error)
	// Members is zero for a server that takes no part in a fleet.
	Members Members
	Flows   *flow.Service
	Hops    *hop.Service
}
