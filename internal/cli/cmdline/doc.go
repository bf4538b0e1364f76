// Package cmdline turns a command line as people type it into the strict form
// that urfave/cli reads: commands, then flags, then arguments.
package cmdline
