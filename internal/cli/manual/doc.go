// Package manual writes the man page and the shell completions from the
// command definitions, so that they cannot drift from the program.
package manual
