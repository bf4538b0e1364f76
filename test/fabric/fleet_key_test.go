package fabric_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// keyLayer writes a key file, and returns the configuration that names it.
func keyLayer(t *testing.T, pe *testbed.PE, keys ...[]byte) string {
	t.Helper()
	file := filepath.Join(pe.Dir, "own.pem")
	labtest.Must(t, os.WriteFile(file, slices.Concat(keys...), 0o600))
	return fmt.Sprintf("fleet: {key_file: %s}", file)
}

func newKey(t *testing.T, made time.Time) []byte {
	t.Helper()
	key, err := trust.Generate(made, time.Hour)
	labtest.Must(t, err)
	return key
}

func TestFleetNamesWhyAMemberIsSilent(t *testing.T) {
	t.Parallel()
	bed, bgp := floodedBed(t, 3, 10)
	pe1, pe3 := bed.PEs[0], bed.PEs[2]
	startFleet(t, bed)
	awaitQuiet(t, pe1, "fleet")

	t.Run("no key, as in the released version", func(t *testing.T) {
		restartWith(t, bed, pe3)
		awaitFirst(t, pe1, "fleet", finding.FleetOff, pe3)
		if listening := pe3.Sh(t, "ss -Hltn"); strings.Contains(listening, ":9504") {
			t.Errorf("without a key the agent listens:\n%s", listening)
		}
		if outcome := pe3.Text(t, "check --from all"); outcome.Status != 2 {
			t.Errorf("an agent without a key asks others: %s", outcome)
		}
	})
	t.Run("another key", func(t *testing.T) {
		restartWith(t, bed, pe3, keyLayer(t, pe3, newKey(t, time.Now())))
		awaitFirst(t, pe1, "check --from all", finding.FleetKeyMismatch, pe3)
		awaitFirst(t, pe1, "show evis --from 192.0.2.3", finding.FleetKeyMismatch, pe3)
	})
	t.Run("an expired key", func(t *testing.T) {
		expired := newKey(t, time.Now().Add(-48*time.Hour))
		for _, pe := range []*testbed.PE{pe1, pe3} {
			t.Cleanup(func() { labtest.Must(t, pe.StartAgent(context.Background(), pe.SideSession(), bed.FleetLayer())) })
			labtest.Must(t, pe.StartAgent(t.Context(), pe.SideSession(), keyLayer(t, pe, expired)))
		}
		awaitFirst(t, pe1, "show evis --from 192.0.2.3", finding.FleetKeyExpired, pe3)
		awaitFirst(t, pe1, "doctor --config "+pe1.ConfigFile(), finding.FleetKeyExpired, nil)
	})
	t.Run("no agent", func(t *testing.T) {
		restoreAgent(t, bed, pe1)
		t.Cleanup(func() { labtest.Must(t, pe3.StartAgent(context.Background(), pe3.SideSession(), bed.FleetLayer())) })
		labtest.Must(t, pe3.Agent.Stop())
		expectOneCause(t, awaitFirst(t, pe1, "evi 10 --pe 192.0.2.3 -c 1 -W 0.2 --from all", finding.NoAgent, pe3))

		labtest.Must(t, pe1.StartAgent(t.Context(), pe1.SideSession(), bed.FleetLayer(), "fabric: {agentless: [192.0.2.3]}"))
		awaitResult(t, pe1, "fleet", 0, func(list fleet.List) error {
			return demand(len(list.Members) == 3 && list.Members[2].Code == finding.NotChecked, "pe3 as not checked")
		})
	})
	t.Run("a stuck agent", func(t *testing.T) {
		labtest.Must(t, pe3.Agent.Signal(syscall.SIGSTOP))
		defer func() { labtest.Must(t, pe3.Agent.Signal(syscall.SIGCONT)) }()
		expectOneCause(t, awaitFirst(t, pe1, "check -W 0.2 --from all", finding.MemberUnreachable, pe3))
	})
	t.Run("a filtered port", func(t *testing.T) {
		dropInput(t, pe3, "tcp dport 9504")
		awaitFirst(t, pe1, "fleet", finding.MemberFailed, pe3)
	})
	t.Run("a dead PE, whose routes have gone", func(t *testing.T) {
		dropInput(t, pe3, "iifname core")
		bgp.Withdraw(floodRoutes(pe3.PE, []uint32{10})...)
		expectOneCause(t, awaitFirst(t, pe1, "check -W 0.2 --from all", finding.MemberUnreachable, pe3))
	})
}

func TestFleetKeyOpensTheFabricAndRotates(t *testing.T) {
	t.Parallel()
	bed, _ := floodedBed(t, 3, 10)
	startFleet(t, bed, "unreachability: {originate: true}")
	old, err := os.ReadFile(bed.FleetKeyFile())
	labtest.Must(t, err)
	onJumpHost := func(command string) (status int, output string) {
		outcome, err := bed.Spine.Capture(bed.PEs[0].Command(strings.Fields(command + " --agent 192.0.2.2")...))
		labtest.Must(t, err)
		return outcome.Status, outcome.String()
	}
	withKey := " --key-file " + bed.FleetKeyFile()
	for _, c := range []struct {
		command string
		status  int
		words   string
	}{
		{"check --from all", 0, "6 of 6 cells passed, from 3 agents"},
		{"evi 10 --pe 192.0.2.1 -c 1 --from 192.0.2.3", 0, "reply from 192.0.2.1"},
		{"fleet", 0, "3 of 3 PEs answered"},
		{"report add 203.0.113.0/24", 2, "the role admin"},
		{"show evis --from 192.0.2.99", 2, "no PE that BGP knows"},
	} {
		if status, output := onJumpHost(c.command + withKey); status != c.status || !strings.Contains(output, c.words) {
			t.Errorf("%s: want status %d and %q, got %s", c.command, c.status, c.words, output)
		}
	}

	next := newKey(t, time.Now())
	during(func(ctx context.Context) {
		for i := 0; ctx.Err() == nil; i++ {
			if outcome, err := bed.PEs[i%3].CLI("fleet"); err != nil || outcome.Status != 0 {
				t.Errorf("a request was lost: %v, %s", err, outcome)
			}
		}
	}, func() {
		for _, keys := range [][][]byte{{old, next}, {next}} {
			for i, pe := range bed.PEs {
				labtest.Must(t, pe.WriteConfig(pe.SideSession(), keyLayer(t, pe, keys...)))
				labtest.Must(t, pe.Agent.Signal(syscall.SIGHUP))
				awaitResult(t, pe, "fleet", 0, func(list fleet.List) error {
					return demand(len(list.Members[i].Keys) == len(keys), "the new file in use")
				})
			}
		}
	})
	if status, output := onJumpHost("fleet" + withKey); status != 2 || !strings.Contains(output, "another fleet key") {
		t.Errorf("the old key after the rotation: %s", output)
	}
}
