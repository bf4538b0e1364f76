package main

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

// A checkRun is the command check, with its flags read.
type checkRun struct {
	*cli.Context
	printer *render.Printer
	clients []*api.Client
	request health.Request
	// before is nil without --compare.
	before *fleet.Snapshot
}

// A checked is the outcome of one check.
type checked struct {
	fleet.Check
	snapshot fleet.Snapshot
	// unlisted says why there is no snapshot although one was asked for.
	unlisted error
}

func newCheckRun(c *cli.Context, request health.Request) (*checkRun, error) {
	if c.IsSet("save") && c.Bool("watch") {
		return nil, usageError(c, "--save and --watch exclude each other")
	}
	run := &checkRun{Context: c, printer: newPrinter(c), request: request}
	if c.IsSet("compare") {
		before, err := fleet.ReadSnapshot(c.String("compare"))
		if err != nil {
			return nil, err
		}
		run.before = &before
	}
	clients, err := connectAll(c)
	run.clients = clients
	return run, err
}

func (r *checkRun) once() error {
	progress := render.NewPrinter(os.Stderr)
	result, err := r.check(progress.CheckProgress)
	progress.CheckProgress(health.Progress{})
	if err != nil {
		return err
	}
	r.print(result.Check)
	if err := r.save(result); err != nil {
		return err
	}
	// A check that fails says why the fabric cannot be compared.
	if result.unlisted != nil && (result.OK || r.IsSet("save")) {
		return result.unlisted
	}
	return finish(r.printer, result.Overall().OK)
}

// watch outlives an agent that restarts, and ends with the status of the last whole run.
func (r *checkRun) watch(every time.Duration) error {
	var last fleet.Check
	for first := true; r.printer.Err() == nil && r.Err() == nil; first = false {
		result, err := r.check(nil)
		if r.Err() != nil {
			break
		}
		if err := errors.Join(err, result.unlisted); err != nil && first {
			return err
		}
		if r.Bool("json") {
			r.print(result.Check)
		} else if first || r.printer.Terminal() || !slices.Equal(result.Verdicts(), last.Verdicts()) {
			r.printer.Frame(time.Now(), every)
			r.print(result.Check)
		}
		if err := r.save(result); err != nil {
			return err
		}
		last = result.Check
		select {
		case <-time.After(every):
		case <-r.Done():
		}
	}
	return finish(r.printer, last.Overall().OK)
}

// check returns, with an error, a mesh that has it as its cause.
func (r *checkRun) check(progress func(health.Progress)) (result checked, err error) {
	ctx := r.Context.Context
	if fromAll(r.Context) {
		result.Mesh, err = r.clients[0].CheckFleet(ctx, r.request, progress)
		if err != nil {
			result.Mesh = health.Merge([]health.Source{{Agent: r.clients[0].String(), Report: health.Unreached(err)}})
		}
	} else {
		result.Mesh, err = api.CheckAll(ctx, r.clients, r.request, progress)
	}
	if err != nil || r.before == nil && !r.IsSet("save") {
		return result, err
	}
	if fromAll(r.Context) {
		result.snapshot, result.unlisted = r.clients[0].FleetSnapshot(ctx, result.Mesh)
	} else {
		result.snapshot, result.unlisted = api.Snapshot(ctx, r.clients, result.Mesh)
	}
	if r.before != nil && result.unlisted == nil {
		result.Comparison = new(fleet.Compare(*r.before, result.snapshot))
	}
	return result, nil
}

func (r *checkRun) print(check fleet.Check) {
	switch alone := len(r.clients) == 1 && !fromAll(r.Context); {
	case alone && r.Bool("json"):
		r.printer.JSON(check.Single())
	case r.Bool("json"):
		r.printer.JSON(check.Overall())
	case alone:
		r.printer.Check(check.Sources[0].Report)
	default:
		r.printer.Mesh(check.Mesh)
	}
	if check.Comparison != nil && !r.Bool("json") {
		r.printer.Comparison(*check.Comparison)
	}
}

func (r *checkRun) save(result checked) error {
	errs := []error{
		render.Save(r.String("html"), render.HTML, result.Check),
		render.Save(r.String("junit"), render.JUnit, result.AsMesh()),
	}
	if result.unlisted == nil {
		errs = append(errs, render.Save(r.String("save"), fleet.WriteSnapshot, result.snapshot))
	}
	return errors.Join(errs...)
}
