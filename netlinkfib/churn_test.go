package netlinkfib_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

var seeds = flag.Uint64("seeds", 3, "how many seeds the tests with random changes try")

func forSeeds(t *testing.T, test func(t *testing.T, seed uint64)) {
	labtest.RequireKernel(t, labtest.VXLAN)
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			test(t, seed)
		})
	}
}

func TestEventsAloneKeepTheMirrorEqualToADump(t *testing.T) {
	forSeeds(t, func(t *testing.T, seed uint64) {
		k := mirrortest.New(t, netlinkfib.Options{})
		mirrortest.Basic.Verify(k, seed, 25, 30)
		if resyncs := k.Stats().Resyncs; resyncs.Overflow+resyncs.Malformed+resyncs.Confirm > 0 {
			t.Errorf("the mirror took dumps: %+v", resyncs)
		}
	})
}

func TestMirrorEqualsADumpAfterOverflowsUnderChurn(t *testing.T) {
	forSeeds(t, func(t *testing.T, seed uint64) {
		k := mirrortest.Paused(t, netlinkfib.Options{ReceiveBuffer: 16 << 10, ConfirmInterval: 50 * time.Millisecond})
		// Tables that take several datagrams, so that deletions can make a dump skip entries.
		labtest.Shell(t, k.Namespace, "ip link add big up type vxlan id 99 dstport 4789; ip addr add 2001:db8:99::1/64 dev big")
		const size = 1500
		remote := func(verb string, i int) string {
			return fmt.Sprintf("fdb %s %s dev big self dst 192.0.2.9", verb, mac(i))
		}
		route := func(verb string, i int) string {
			return fmt.Sprintf("route %s 2001:db8:100:%x::/64 via 2001:db8:99::2", verb, i)
		}
		fill(t, k, "bridge", size, func(i int) string { return remote("add", i) })
		fill(t, k, "ip", size, func(i int) string { return route("add", i) })
		k.Resume()

		var churners sync.WaitGroup
		for program, command := range map[string]func(string, int) string{"bridge": remote, "ip": route} {
			random := rand.New(rand.NewPCG(seed, uint64(len(program))))
			commands := make([]string, 3*size)
			for i := range commands {
				commands[i] = command([]string{"replace", "del"}[random.IntN(2)], random.IntN(size))
			}
			churners.Go(func() { k.Batch(program, commands) })
		}
		random := rand.New(rand.NewPCG(seed, 0))
		for range 6 {
			mirrortest.Basic.Round(k, random, 60)
		}
		churners.Wait()
		k.Agree()
		if stats := k.Stats(); stats.Resyncs.Overflow == 0 || stats.Incomplete {
			t.Errorf("want an overflow and a complete mirror, got %+v", stats)
		}
	})
}

// Confirming dumps run back to back here, so events are replayed over dumps
// that already reflect some of them.
func TestDumpsThatRaceWithEventsLoseNothing(t *testing.T) {
	forSeeds(t, func(t *testing.T, seed uint64) {
		k := mirrortest.New(t, netlinkfib.Options{ConfirmInterval: time.Nanosecond})
		mirrortest.Basic.Verify(k, seed+100, 8, 100)
		if k.Stats().Resyncs.Confirm == 0 {
			t.Error("no dump confirmed the inferred changes")
		}
	})
}
