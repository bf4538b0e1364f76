package mirrortest

import (
	"context"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// A Kernel is a namespace with a running mirror.
type Kernel struct {
	*netlinkfib.Mirror
	Namespace *lab.Namespace
	t         testing.TB
}

// New mirrors a fresh namespace until the test ends. Unless the options say
// otherwise no dump confirms what the mirror infers, so that a wrong inference shows.
func New(t testing.TB, options netlinkfib.Options) *Kernel {
	t.Helper()
	k := Paused(t, options)
	k.Resume()
	return k
}

// Paused is like New, but events queue up until Resume.
func Paused(t testing.TB, options netlinkfib.Options) *Kernel {
	t.Helper()
	labtest.RequireTool(t, "ip", "bridge")
	if options.ConfirmInterval == 0 {
		options.ConfirmInterval = time.Hour
	}
	k := &Kernel{Namespace: labtest.Namespace(t), t: t}
	// Detecting duplicate addresses and soliciting routers would change the tables for seconds.
	labtest.Must(t, k.Namespace.Sysctl("net.ipv6.conf.default.accept_dad=0", "net.ipv6.conf.default.router_solicitations=0"))
	k.Mirror = k.Open(options)
	t.Cleanup(func() { labtest.Must(t, k.Close()) })
	return k
}

// Resume starts following events.
func (k *Kernel) Resume() {
	stopped := make(chan error, 1)
	go func() { stopped <- k.Run(k.t.Context()) }()
	k.t.Cleanup(func() { labtest.Must(k.t, <-stopped) })
}

// Open opens another mirror of the namespace, which the caller must close.
func (k *Kernel) Open(options netlinkfib.Options) (mirror *netlinkfib.Mirror) {
	k.t.Helper()
	labtest.Must(k.t, k.Namespace.Do(func() (err error) {
		mirror, err = netlinkfib.Open(options)
		return err
	}))
	return mirror
}

// Do runs a script and waits until the mirror equals a fresh dump.
func (k *Kernel) Do(script string) {
	k.t.Helper()
	labtest.Shell(k.t, k.Namespace, script)
	k.Agree()
}

// Batch feeds commands to "ip", "ip -M" or "bridge" and reports whether all succeeded.
func (k *Kernel) Batch(program string, commands []string) bool {
	words := append(strings.Fields(program), "-force", "-batch", "-")
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	return k.Namespace.Do(cmd.Run) == nil
}

// CatchUp waits until the mirror has seen all events so far.
func (k *Kernel) CatchUp() {
	k.t.Helper()
	ctx, cancel := context.WithTimeout(k.t.Context(), labtest.Patience)
	defer cancel()
	labtest.Must(k.t, k.Sync(ctx))
}

// Agree waits until the mirror equals a fresh dump.
func (k *Kernel) Agree() {
	k.t.Helper()
	labtest.Eventually(k.t, func() error {
		k.CatchUp()
		fresh := k.Open(netlinkfib.Options{})
		want := read(fresh)
		labtest.Must(k.t, fresh.Close())
		if diff := difference(want, read(k.Mirror)); diff != "" {
			return fmt.Errorf("the mirror (+) differs from a fresh dump (-):\n%s", diff)
		}
		return nil
	})
}

// Index returns the index of a link, which must exist.
func (k *Kernel) Index(name string) int {
	k.t.Helper()
	return k.Link(name).Index
}

// Link returns a link, which must exist.
func (k *Kernel) Link(name string) *netlinkfib.Link {
	k.t.Helper()
	link := Query(k, func(s *netlinkfib.State) *netlinkfib.Link { return s.LinkByName(name) })
	if link == nil {
		k.t.Fatalf("the mirror has no link %s", name)
	}
	return link
}

// Query returns the answer to one question.
func Query[T any](k *Kernel, ask func(*netlinkfib.State) T) T {
	var answer T
	k.Read(func(s *netlinkfib.State) { answer = ask(s) })
	return answer
}

// Expect waits until a question gets the wanted answer. The kernel announces a
// change of carrier up to a second late.
func Expect[T any](k *Kernel, what string, want T, ask func(*netlinkfib.State) T) {
	k.t.Helper()
	options := cmp.Options{cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), cmpopts.EquateEmpty()}
	labtest.Eventually(k.t, func() error {
		k.CatchUp()
		if diff := cmp.Diff(want, Query(k, ask), options); diff != "" {
			return fmt.Errorf("%s (-want +got):\n%s", what, diff)
		}
		return nil
	})
}

// Found drops the second result of a query, whose first is zero if nothing was found.
func Found[T any](value T, _ bool) T { return value }

// read returns all that a mirror holds, a line for each entry.
func read(m *netlinkfib.Mirror) []string {
	var rules []netlinkfib.Rule
	var links []*netlinkfib.Link
	var tunnels []*netlinkfib.Tunnel
	m.Read(func(s *netlinkfib.State) {
		links = s.Links()
		tunnels = s.Tunnels()
		rules = slices.Concat(s.Rules(false), s.Rules(true))
	})
	var lines []string
	for _, t := range tunnels {
		lines = append(lines, fmt.Sprint("tunnel ", t.VNI, t.Device.Index, t.VLAN, t.Table, t.Admitted, t.Mapped))
	}
	var previous netlinkfib.Route
	rank := 0
	for _, route := range m.Routes() {
		// The order of the routes for one prefix matters.
		if rank++; route.Prefix != previous.Prefix || route.Table != previous.Table {
			rank = 0
		}
		lines, previous = append(lines, fmt.Sprintf("route %d %+v", rank, route)), route
	}
	entries := m.FDBEntries()
	for i := range entries {
		if entries[i].Local {
			entries[i].Port = 0
		}
	}
	return slices.Concat(lines, format(links), format(rules), format(entries), format(m.Remotes()), format(m.Neighbors()),
		format(m.NextHopObjects()), format(m.LabelRoutes()), format([]netlinkfib.Sizes{m.Stats().Sizes}))
}

func format[T any](entries []T) []string {
	lines := make([]string, len(entries))
	for i, entry := range entries {
		lines[i] = fmt.Sprintf("%T %+[1]v", entry)
	}
	return lines
}

// difference lists some of the lines that only one side has.
func difference(want, got []string) string {
	balance := map[string]int{}
	for _, line := range want {
		balance[line]--
	}
	for _, line := range got {
		balance[line]++
	}
	var lines []string
	for line, count := range balance {
		if count < 0 {
			lines = append(lines, "- "+line)
		} else if count > 0 {
			lines = append(lines, "+ "+line)
		}
	}
	slices.SortFunc(lines, func(a, b string) int { return strings.Compare(a[2:], b[2:]) })
	return strings.Join(lines[:min(len(lines), 20)], "\n")
}
