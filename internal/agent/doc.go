// Package agent builds the parts of lsp-ping from a configuration, and runs,
// reloads and stops them. It also builds the few parts with which a command
// probes where no agent runs.
package agent
