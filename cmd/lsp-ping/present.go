package main

import (
	"context"
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// A view shows a ping or a trace as text.
type view[R any] interface {
	Event(probe.Event)
	Summary(R)
}

// present runs a probe, and shows it as the output flags say.
func present[R any](c *cli.Context, p *render.Printer, spec probe.Spec,
	run func(context.Context, probe.Spec, func(probe.Event)) (R, error), text view[R], ok func(R) bool,
) error {
	pcap, err := render.CreatePcap(c.String("pcap"))
	if err != nil {
		return err
	}
	spec.Capture = pcap != nil
	result, err := run(c.Context, spec, func(e probe.Event) {
		pcap.Event(e)
		if !c.Bool("json") {
			text.Event(e)
		}
	})
	switch {
	case err != nil:
	case c.Bool("json"):
		p.JSON(result)
	default:
		text.Summary(result)
	}
	if err := errors.Join(err, pcap.Close()); err != nil {
		return err
	}
	return finish(p, ok(result))
}
