// Package option is the table of a probe's options as text: it serves the
// command line's flags and the query of /probe.
package option
