package testbed

import (
	"errors"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// Options describe a test bed.
type Options struct {
	// PEs is how many PEs are joined to the spine at first.
	PEs int
	// VNIs are added to each of them, outside any VRF.
	VNIs []uint32
	// IPv6 chooses an IPv6 underlay, which FRR 8.4 cannot serve.
	IPv6 bool
}

// A Bed is a fabric that ends with its test.
type Bed struct {
	*lab.Fabric
	PEs []*PE
}

// A PE is a router of a bed.
type PE struct {
	*lab.PE
	// FRR is nil until it is started.
	FRR *frrlab.Router
}

// New builds the links of a fabric, and starts nothing.
func New(t testing.TB, options Options) *Bed {
	t.Helper()
	labtest.RequireKernel(t, labtest.VXLAN)
	fabric, err := lab.NewFabric(lab.Options{Binary: labtest.Binary(t), IPv6: options.IPv6})
	labtest.Must(t, err)
	bed := &Bed{Fabric: fabric}
	t.Cleanup(func() { bed.close(t) })
	for range options.PEs {
		pe, err := fabric.AddPE()
		labtest.Must(t, err)
		bed.PEs = append(bed.PEs, &PE{PE: pe})
		for _, vni := range options.VNIs {
			labtest.Must(t, pe.AddVNI(vni, ""))
		}
	}
	return bed
}

// Router adds a PE that has only its loopback: see [lab.Fabric.AddRouter].
func (b *Bed) Router(t testing.TB, name string) *PE {
	t.Helper()
	pe, err := b.AddRouter(name)
	labtest.Must(t, err)
	b.PEs = append(b.PEs, &PE{PE: pe})
	return b.PEs[len(b.PEs)-1]
}

// Each calls f for all PEs at once.
func (b *Bed) Each(t testing.TB, f func(*PE) error) {
	t.Helper()
	var group errgroup.Group
	for _, pe := range b.PEs {
		group.Go(func() error { return f(pe) })
	}
	labtest.Must(t, group.Wait())
}

// StartFRR starts zebra and bgpd on every PE with [frrlab.EVPN], followed by
// what extra returns unless that is nil.
func (b *Bed) StartFRR(t testing.TB, extra func(*PE) string) {
	t.Helper()
	b.StartFRRWith(t, func(pe *PE) string {
		config := frrlab.EVPN(pe.PE, b.Fabric.PEs)
		if extra != nil {
			config += extra(pe)
		}
		return config
	}, frrlab.BGPD)
}

// StartFRRWith starts zebra and further daemons on every PE, with nothing but
// the given configuration.
func (b *Bed) StartFRRWith(t testing.TB, config func(*PE) string, daemons ...frrlab.Daemon) {
	t.Helper()
	labtest.RequireTool(t, "vtysh", frrlab.Zebra.Path())
	b.Each(t, func(pe *PE) (err error) {
		pe.FRR, err = frrlab.Start(t.Context(), pe.PE, config(pe), daemons...)
		return err
	})
}

// StartSpeaker starts the built-in speaker on every PE, in place of FRR.
func (b *Bed) StartSpeaker(t testing.TB) *speaker.Speaker {
	t.Helper()
	s, err := speaker.Start(b.Fabric.PEs)
	labtest.Must(t, err)
	t.Cleanup(s.Close)
	return s
}

// StartAgents starts an agent on every PE, with the side-session and further
// YAML laid over it. It does not wait for BGP: [PE.Await] a verdict for that.
func (b *Bed) StartAgents(t testing.TB, layers ...string) {
	t.Helper()
	b.Each(t, func(pe *PE) error {
		return pe.StartAgent(t.Context(), append([]string{pe.SideSession()}, layers...)...)
	})
}

// Host attaches a tenant's host: see [lab.PE.AddHost].
func (pe *PE) Host(t testing.TB, vni uint32, n int) *lab.Host {
	t.Helper()
	host, err := pe.AddHost(vni, n)
	labtest.Must(t, err)
	return host
}

// Sh runs a script on the PE, and returns its output.
func (pe *PE) Sh(t testing.TB, script string) string {
	t.Helper()
	return labtest.Shell(t, pe.Namespace, script)
}

// Break runs a script now and another when the test ends, so that subtests can
// share a bed.
func (pe *PE) Break(t testing.TB, script, repair string) {
	t.Helper()
	t.Cleanup(func() { pe.Sh(t, repair) })
	pe.Sh(t, script)
}

// Freeze stops a daemon until the test ends. With zebra frozen, BGP does not
// hear of changes to the kernel, nor the kernel of changes in BGP.
func (pe *PE) Freeze(t testing.TB, daemon frrlab.Daemon) {
	t.Helper()
	process := pe.FRR.Process(daemon)
	labtest.Must(t, process.Signal(syscall.SIGSTOP))
	t.Cleanup(func() { labtest.Must(t, process.Signal(syscall.SIGCONT)) })
}

// Reaches waits until a host's real pings to another work, in both families.
func Reaches(t testing.TB, from, to *lab.Host) {
	t.Helper()
	labtest.Eventually(t, func() error {
		return errors.Join(from.ForgetNeighbors(), from.Ping(to.IPv4, time.Second), from.Ping(to.IPv6, time.Second))
	})
}

// CannotReach fails the test if a host with empty caches gets an answer to a
// real ping.
func CannotReach(t testing.TB, from *lab.Host, to netip.Addr) {
	t.Helper()
	labtest.Must(t, from.ForgetNeighbors())
	if from.Ping(to, 300*time.Millisecond) == nil {
		t.Fatalf("%s still reaches %s: the scenario broke nothing", from.Name, to)
	}
}

func (b *Bed) close(t testing.TB) {
	for _, pe := range b.PEs {
		if t.Failed() && pe.Agent != nil {
			t.Logf("%s agent:\n%s", pe.Name, lastLines(pe.Agent.Output()))
		}
		if pe.FRR != nil {
			pe.FRR.Close()
		}
	}
	labtest.Must(t, b.Close())
}

func lastLines(log string) string {
	const keep = 25
	lines := strings.Split(log, "\n")
	return strings.Join(lines[max(0, len(lines)-keep):], "\n")
}
