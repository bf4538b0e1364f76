package fabric_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// Neither needs to exist in /etc/passwd or /etc/group.
const (
	unprivilegedUser = 65534
	operatorsGroup   = 64500
)

func TestOperatorAtTheTerminal(t *testing.T) {
	t.Parallel()
	b := newBridgedBed(t, testbed.Options{PEs: 2}, "")

	t.Run("text and exit status", func(t *testing.T) {
		wantText(t, b.pe1.Text(t, "host 203.0.113.12 -c 2 -i 10ms"), 0, "192.0.2.2", "02:00:00:00:aa:12", "VNI 10", "2 sent", "2 received")
		wantText(t, b.pe1.Text(t, "host 203.0.113.50 --pe 192.0.2.2 --evi 10 -c 1"), 1, "not-in-rib", "203.0.113.50")
		wantText(t, b.pe1.Text(t, "host 203.0.113.500"), 2, "203.0.113.500")
	})
	t.Run("show", func(t *testing.T) {
		wantText(t, b.pe1.Text(t, "show peers"), 0, "192.0.2.1", "established")
		wantText(t, b.pe1.Text(t, "show routes"), 0, "203.0.113.12", "192.0.2.2")
		wantText(t, b.pe1.Text(t, "show fib"), 0, "02:00:00:00:aa:11", "port11")
		wantText(t, b.pe1.Text(t, "show evis"), 0, "br10", "vx10")
	})
	t.Run("Ctrl-C prints the summary", b.interrupt)
	t.Run("the socket's group needs no root", b.socketGroup)
	t.Run("with no agent", b.withoutAgent)
}

func (b *bridgedBed) interrupt(t *testing.T) {
	p, err := b.pe1.Start(b.pe1.Command("host", "203.0.113.12", "-c", "1000", "-i", "100ms"))
	labtest.Must(t, err)
	// Replies are printed as they arrive, also into a pipe.
	labtest.Eventually(t, func() error {
		if !regexp.MustCompile(`seq[= ]2\b`).MatchString(p.Output()) {
			return fmt.Errorf("no second reply in:\n%s", p.Output())
		}
		return nil
	})
	labtest.Must(t, p.Signal(os.Interrupt))
	if err := p.Wait(); err != nil || !regexp.MustCompile(`\b\d{1,3} sent, \d{1,3} received`).MatchString(p.Output()) {
		t.Errorf("want exit status 0 and a summary, got %v:\n%s", err, p.Output())
	}
}

func (b *bridgedBed) socketGroup(t *testing.T) {
	labtest.Must(t, b.pe1.StartAgent(t.Context(), b.pe1.SideSession(), fmt.Sprintf("api: {socket_group: '%d'}", operatorsGroup)))
	b.awaitHealth(t)
	wantText(t, asUser(t, b.pe1, "host 203.0.113.12 -c 1", operatorsGroup), 0, "vxlan", "1 received")
	wantText(t, asUser(t, b.pe1, "host 203.0.113.12 -c 1"), 2, b.pe1.Socket(), "group")
}

func (b *bridgedBed) withoutAgent(t *testing.T) {
	labtest.Must(t, b.pe1.Agent.Stop())
	b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12 --pe 192.0.2.2 --evi 10")
	// The kernel's entries stand in for the BGP view.
	b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12")
	wantText(t, b.pe1.Text(t, "host 203.0.113.50"), 2, "--pe")

	var result probe.Result
	outcome := asUser(t, b.pe1, "host 203.0.113.12 --pe 192.0.2.2 --via udp -c 1 --json")
	if err := errors.Join(json.Unmarshal([]byte(outcome.Stdout), &result), testbed.Healthy.Check(result)); err != nil {
		t.Errorf("an unprivileged probe over UDP: %v\n%s", err, outcome)
	}

	labtest.Must(t, b.pe2.Agent.Stop())
	b.pe1.Expect(t, testbed.Silence(finding.NoResponder), "host 203.0.113.12 --pe 192.0.2.2 --evi 10 -W 300ms")
}

func asUser(t *testing.T, pe *testbed.PE, command string, groups ...uint32) lab.Outcome {
	t.Helper()
	cmd := pe.Command(strings.Fields(command)...)
	cmd.Dir = "/"
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: unprivilegedUser, Gid: unprivilegedUser, Groups: groups}}
	outcome, err := pe.Capture(cmd)
	labtest.Must(t, err)
	return outcome
}

// wantText requires an exit status, and phrases in any letter case.
func wantText(t *testing.T, outcome lab.Outcome, status int, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.ToLower(outcome.Stdout+outcome.Stderr), strings.ToLower(phrase)) {
			t.Errorf("want %q in: %s", phrase, outcome)
		}
	}
	if outcome.Status != status {
		t.Errorf("want exit status %d, got %s", status, outcome)
	}
}
