// Package option is the one table of a probe's options as text. It serves the
// command line's flags, the query of /probe, the keys of a configured check and
// the lines of a targets file.
package option
