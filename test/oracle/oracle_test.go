// Package oracle_test holds the model of forwarding against the kernel. It builds random
// PEs, changes them at random, sends tenants' packets through them, and compares what
// becomes of each packet with the walk's prediction.
//
//	go test ./test/oracle [-guest] [-seed N] [-cases N]
//
// The guest kernel adds VRFs, VLANs and single VXLAN devices. scripts/oracle is the long run.
package oracle_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first PE; each further PE takes the next")
	cases     = flag.Int("cases", 40, "how many states of a PE to try")
)

const (
	// A PE is tried as built, and after each of its changes.
	casesPerPE     = 5
	packetsPerCase = 16
	// settling is more than the second for which the kernel may put off the effects of a lost carrier.
	settling = 1500 * time.Millisecond
)

func TestMain(m *testing.M) { labtest.HostOrGuestMain(m) }

// A tally counts what a run has tried.
type tally struct {
	cases, packets, arrived, disagreements int
}

func TestWalkAgreesWithKernel(t *testing.T) {
	labtest.RequireKernel(t, labtest.VXLAN)
	labtest.RequireTool(t, "ip", "bridge")
	hasVRFs := labtest.HasKernel(t, labtest.VRF, labtest.VLANFiltering)
	var total tally
	for n := range uint64(*cases / casesPerPE) {
		seed := *firstSeed + n
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			tryPE(t, build(t, randomDesign(random, hasVRFs)), random, &total)
		})
	}
	t.Logf("%d cases, %d packets of which %d arrived somewhere, %d disagreements",
		total.cases, total.packets, total.arrived, total.disagreements)
	if total.arrived == 0 || total.arrived == total.packets {
		t.Error("the run needs packets that arrive and packets that do not")
	}
}

func tryPE(t *testing.T, p *pe, random *rand.Rand, total *tally) {
	var changes []string
	for {
		if err := tryCase(t, p, random, total); err != nil {
			total.disagreements++
			t.Fatalf("%+v\nafter: %s\n%v", p.design, strings.Join(changes, "; "), err)
		}
		if len(changes) == casesPerPE-1 {
			return
		}
		changes = append(changes, p.change(random))
	}
}

// tryCase sends packets through the PE as it is, up to the first disagreement.
func tryCase(t *testing.T, p *pe, random *rand.Rand, total *tally) error {
	mirror := follow(t, p.ns)
	defer func() { mirror.Close() }()
	total.cases++
	for range packetsPerCase {
		sent := p.randomPacket(random)
		var fate fate
		var linger time.Duration
		err := lab.Await(t.Context(), settling, func() error {
			if linger > 0 {
				mirror.Close()
				mirror = follow(t, p.ns)
			}
			labtest.Must(t, mirror.Sync(t.Context()))
			var predicted prediction
			mirror.Read(func(state *netlinkfib.State) {
				sent.address(state)
				predicted = predict(state, &sent)
			})
			fate = p.edge.send(t, &sent, linger)
			linger = 50 * time.Millisecond
			return predicted.check(fate)
		})
		total.packets++
		if len(fate) > 0 {
			total.arrived++
		}
		if err != nil {
			return fmt.Errorf("%s\n%w", &sent, err)
		}
	}
	return nil
}

// follow reads the tables afresh. The kernel announces neither some sysctls nor the neighbours
// that it makes up on a device with ARP off.
func follow(t *testing.T, ns *lab.Namespace) (mirror *netlinkfib.Mirror) {
	labtest.Must(t, ns.Do(func() (err error) {
		mirror, err = netlinkfib.Open(netlinkfib.Options{})
		return err
	}))
	stopped := make(chan error, 1)
	go func() { stopped <- mirror.Run(context.Background()) }()
	t.Cleanup(func() { labtest.Must(t, <-stopped) })
	return mirror
}
