package fabric_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// startFleet starts the agents with one key, and waits until each checks all others.
func startFleet(t testing.TB, bed *testbed.Bed, layers ...string) {
	t.Helper()
	labtest.Must(t, bed.MakeFleetKey())
	bed.StartAgents(t, append(layers, bed.FleetLayer())...)
	awaitMesh(t, bed)
}

// awaitMesh waits until every PE passes its check of every other.
func awaitMesh(t testing.TB, bed *testbed.Bed) {
	t.Helper()
	awaitResult(t, bed.PEs[0], "check --from all", 0, func(c fleet.Check) error {
		return demand(len(c.Links) == len(bed.PEs)*(len(bed.PEs)-1), "a link from each PE to each other")
	})
}

func demand(holds bool, what string) error {
	if holds {
		return nil
	}
	return errors.New("want " + what)
}

// awaitResult repeats a command until it has the exit status, and a result that check accepts.
func awaitResult[R any](t testing.TB, pe *testbed.PE, command string, status int, check func(R) error) R {
	t.Helper()
	var result R
	labtest.Eventually(t, func() error {
		result = *new(R)
		outcome, err := pe.TryJSON(&result, command)
		if err != nil {
			return err
		}
		if err := errors.Join(demand(outcome.Status == status, fmt.Sprint("status ", status)), check(result)); err != nil {
			return fmt.Errorf("%s: %s: %w\n%.4000s", pe.Name, command, err, strings.Join(strings.Fields(outcome.String()), " "))
		}
		return nil
	})
	return result
}

// awaitQuiet waits for a success without findings.
func awaitQuiet(t testing.TB, pe *testbed.PE, command string) {
	t.Helper()
	awaitResult(t, pe, command, 0, func(v fleet.Verdict) error {
		return demand(v.OK && len(v.Findings) == 0, "no finding")
	})
}

// awaitFirst waits for a failure whose first finding has the code and is on a PE, unless that is nil.
func awaitFirst(t testing.TB, pe *testbed.PE, command string, code finding.Code, on *testbed.PE) fleet.Verdict {
	t.Helper()
	return awaitResult(t, pe, command, 1, func(v fleet.Verdict) error {
		first := !v.OK && len(v.Findings) > 0 && v.Findings[0].Code == code
		return demand(first && (on == nil || v.Findings[0].Node == on.RouterID), string(code)+" first, on its PE")
	})
}

// expectOneCause fails the test unless all further findings follow from the first.
func expectOneCause(t *testing.T, v fleet.Verdict) {
	t.Helper()
	for _, f := range v.Findings[1:] {
		if !f.Follows {
			t.Errorf("beside %s stands the cause %+v", v.Findings[0].Code, f)
		}
	}
}

// restartWith gives a PE's agent another configuration until the test ends.
func restartWith(t *testing.T, bed *testbed.Bed, pe *testbed.PE, layers ...string) {
	t.Helper()
	restoreAgent(t, bed, pe)
	labtest.Must(t, pe.StartAgent(t.Context(), append([]string{pe.SideSession()}, layers...)...))
}

// restoreAgent makes a PE an ordinary member again when the test ends.
func restoreAgent(t *testing.T, bed *testbed.Bed, pe *testbed.PE) {
	t.Cleanup(func() {
		labtest.Must(t, pe.StartAgent(context.Background(), pe.SideSession(), bed.FleetLayer()))
		awaitMesh(t, bed)
	})
}
