package lab

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
)

// TracerSocket is the path of the tracer's socket.
func (pe *PE) TracerSocket() string { return filepath.Join(pe.Dir, "tracer.sock") }

// TracerLayer is the configuration that joins the PE's agent and tracer.
func (pe *PE) TracerLayer() string { return fmt.Sprintf("flow: {socket: %q}", pe.TracerSocket()) }

// StartTracer starts a tracer, and waits until its socket accepts.
func (pe *PE) StartTracer(ctx context.Context) error {
	file := filepath.Join(pe.Dir, "tracer.yaml")
	if err := os.WriteFile(file, []byte(pe.TracerLayer()), 0o644); err != nil {
		return err
	}
	tracer, err := pe.Start(pe.Command("tracer", "--config", file))
	if err != nil {
		return err
	}
	pe.Tracer = tracer
	if err := tracer.AwaitSocket(ctx, pe.TracerSocket()); err != nil {
		return fmt.Errorf("%s: tracer: %w", pe.Name, err)
	}
	return nil
}
