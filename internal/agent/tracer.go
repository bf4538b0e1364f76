package agent

import (
	"context"
	"fmt"
	"io"

	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
)

// RunTracer runs the helper of the flow command until ctx ends, which is no
// error. It shares the agent's configuration, and reads none of its secrets.
func RunTracer(ctx context.Context, configFile string, logTo io.Writer) error {
	c, err := Settings(configFile)
	if err != nil {
		return err
	}
	var settings logSettings
	settings.configure(c.Log)
	log := settings.logger(logTo)
	server, err := tracer.Listen(c.Flow.Socket, log)
	if err != nil {
		return fmt.Errorf("flow.socket: %w", err)
	}
	log.Info("tracer started", "version", Version(), "socket", c.Flow.Socket)
	return server.Serve(ctx)
}
