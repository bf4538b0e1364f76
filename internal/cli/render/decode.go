package render

import (
	"github.com/lsp-ping/lsp-ping/internal/capture"
)

// A Decoding shows echo messages as they are read, so that a capture of any
// size takes little memory.
type Decoding struct {
	p      *Printer
	asJSON bool
	begun  bool
}

// Decoding starts to show messages, as text or as one JSON object.
func (p *Printer) Decoding(asJSON bool) *Decoding { return &Decoding{p: p, asJSON: asJSON} }

// Record shows one message, and returns the first error of writing.
func (d *Decoding) Record(r capture.Record) error {
	switch {
	case !d.asJSON:
		d.p.Lines(r.String())
		return d.p.Err()
	case d.begun:
		d.p.Printf(",\n    ")
	default:
		d.p.Printf("{\n  \"messages\": [\n    ")
	}
	d.begun = true
	d.p.jsonValue(r, "    ")
	return d.p.Err()
}

// Summary ends the output.
func (d *Decoding) Summary(s capture.Summary) {
	switch {
	case !d.asJSON:
		d.p.Printf("%s\n", s)
		return
	case d.begun:
		d.p.Printf("\n  ],\n  \"summary\": ")
	default:
		d.p.Printf("{\n  \"messages\": [],\n  \"summary\": ")
	}
	d.p.jsonValue(s, "  ")
	d.p.Printf("\n}\n")
}
