package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// patience is how long a verdict may take to follow a change of the fabric.
const patience = 15 * time.Second

// ErrUnexpected means that a verdict was not the one that a scene expects.
var ErrUnexpected = errors.New("unexpected verdict")

const introduction = `lsp-ping demo: three PEs in private network namespaces, joined by VXLAN (VNIs 10, 20, 30).
Each has a host in VNI 10, and an agent that reads its kernel and peers with a built-in BGP speaker.

    host11 --- pe1 192.0.2.1 --+-- pe2 192.0.2.2 --- host12 203.0.113.12
                               +-- pe3 192.0.2.3 --- host13 203.0.113.13
`

// Run plays the demo. Without the right to make namespaces, it runs this
// program again, with the same arguments, in a user namespace.
func Run(ctx context.Context, out io.Writer) error {
	binary, err := os.Executable()
	if err != nil {
		return err
	}
	if err := checkPrivileges(); err != nil {
		return runInUserNamespace(ctx, binary, out, err)
	}

	fabric, err := lab.NewFabric(lab.Options{Binary: binary})
	if err != nil {
		return err
	}
	if err := errors.Join(perform(ctx, fabric, out), fabric.Close()); err != nil {
		if ctx.Err() != nil {
			return errors.New("the demo was interrupted; its fabric is gone")
		}
		return err
	}
	fmt.Fprintln(out, "\nEvery verdict was the expected one. The fabric is gone.")
	return nil
}

func perform(ctx context.Context, fabric *lab.Fabric, out io.Writer) error {
	s := &stage{fabric: fabric}
	defer s.close()
	if err := s.build(ctx); err != nil {
		return fmt.Errorf("build the fabric: %w", err)
	}
	fmt.Fprint(out, introduction)
	for i, scene := range s.scenes() {
		fmt.Fprintf(out, "\n== %d. %s\n", i+1, scene.title)
		if err := s.play(ctx, scene, out); err != nil {
			return fmt.Errorf("scene %d: %w", i+1, err)
		}
	}
	return nil
}

func (s *stage) play(ctx context.Context, scene scene, out io.Writer) error {
	if scene.prepare != nil {
		if err := scene.prepare(ctx); err != nil {
			fmt.Fprintf(out, "\nLeft out: %v\n", err)
			return ctx.Err()
		}
	}
	if scene.fault != nil {
		if err := scene.fault(); err != nil {
			return err
		}
	}
	for _, step := range scene.steps {
		outcome, err := s.await(ctx, step)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		fmt.Fprintf(out, "\npe1$ lsp-ping %s\n%s%s", step.command, outcome.Stdout, outcome.Stderr)
		if err != nil {
			return err
		}
	}
	if scene.repair == nil {
		return nil
	}
	if err := scene.repair(); err != nil {
		return err
	}
	return s.awaitHealth(ctx)
}

// await repeats a step's command on PE1 until the agents have caught up with
// the fabric, and returns the last outcome.
func (s *stage) await(ctx context.Context, step step) (outcome lab.Outcome, err error) {
	err = lab.Await(ctx, patience, func() (err error) {
		if outcome, err = s.pe1.CLI(strings.Fields(step.command)...); err != nil {
			return err
		}
		return step.check(outcome)
	})
	return outcome, err
}

func (s step) check(outcome lab.Outcome) error {
	if outcome.Status != s.status {
		return fmt.Errorf("%w: %s ended with status %d, not %d", ErrUnexpected, s.command, outcome.Status, s.status)
	}
	for _, phrase := range s.shows {
		if !strings.Contains(outcome.Stdout, phrase) {
			return fmt.Errorf("%w: %s did not say %q", ErrUnexpected, s.command, phrase)
		}
	}
	return nil
}
