package report

import (
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestLinkDownTrigger(t *testing.T) {
	ns := labtest.Namespace(t)
	// A bridge with no address of its own takes a port's, and each change flushes its neighbours.
	labtest.Shell(t, ns, `
		ip link add br10 up address 02:00:00:00:01:10 type bridge
		ip link add vx10 up master br10 type vxlan id 10 dstport 4789 nolearning
		ip addr add 203.0.113.1/26 dev br10
		for n in 12 13; do
			ip link add port$n master br10 up type veth peer name host$n
			ip link set host$n up
			bridge fdb add 02:00:00:00:aa:$n dev port$n master static
			ip neigh add 203.0.113.$n lladdr 02:00:00:00:aa:$n dev br10
		done
		ip link add wan up type veth peer name provider
		ip link set provider up
		ip addr add 198.51.100.1/30 dev wan
		ip route add 198.51.100.128/25 via 198.51.100.2`)
	var mirror *netlinkfib.Mirror
	labtest.Must(t, ns.Do(func() (err error) {
		mirror, err = netlinkfib.Open(netlinkfib.Options{})
		return err
	}))
	cfg := freshConfiguration(t)
	cfg.LinkDown.Enabled = true
	s := New(cfg, directory.NewSource(mirror, usualView(t)), mirror, quiet)
	var tasks sync.WaitGroup
	t.Cleanup(tasks.Wait)
	tasks.Go(func() { _ = mirror.Run(t.Context()) })
	tasks.Go(func() { _ = s.Run(t.Context()) })
	after := func(script string, want ...string) {
		t.Helper()
		labtest.Shell(t, ns, script)
		labtest.Eventually(t, func() error {
			if got := inTables(s); !slices.Equal(got, want) {
				return fmt.Errorf("after %q the tables have %q, want %q", script, got, want)
			}
			return nil
		})
	}
	const inTenant, global = " in RD 192.0.2.1:2 [65000:10] local-link-down", " [] local-link-down"

	after("ip link set provider down; ip link set host12 down", "203.0.113.12/32"+inTenant)
	after("ip link set host12 up; ip link set provider up")
	after("ip link set port13 down", "203.0.113.13/32"+inTenant)
	after("bridge fdb replace 02:00:00:00:aa:13 dev vx10 master static")
	after("ip link set port12 down", "203.0.113.12/32"+inTenant)
	after("ip link del port12")
	after("ip link set br10 down", "203.0.113.0/26"+inTenant)
	expectTables(t, serviceOf(cfg, viewOf(t)))

	named := cfg
	named.LinkDown.Interfaces = []string{"w*"}
	s.Reconfigure(named)
	after("true")
	after("ip link set wan down", "198.51.100.0/30"+global, "198.51.100.128/25"+global)
	s.Reconfigure(freshConfiguration(t))
	after("true")
}

func hostTarget(n byte) target {
	return targetOf(netip.PrefixFrom(netip.AddrFrom4([4]byte{203, 0, 113, n}), 32), 0)
}

func TestALinkKeepsWhatWasFlushedJustBeforeItWentDown(t *testing.T) {
	var memory linkMemory
	start := time.Now()
	observe := func(at time.Duration, up bool, targets ...target) { memory.update(targets, up, start.Add(at)) }
	observe(0, true, hostTarget(1), hostTarget(2))
	observe(time.Second, true, hostTarget(2))
	observe(time.Hour, true)
	for _, at := range []time.Duration{time.Hour + time.Second, 2 * time.Hour} {
		observe(at, false)
		if !slices.Equal(memory.targets, []target{hostTarget(2)}) {
			t.Errorf("at %v: lost %v", at, memory.targets)
		}
	}
}

func watcherOf(t *testing.T, settings Settings, lost int) *linkWatcher {
	w := newLinkWatcher(serviceOf(settings, viewOf(t)))
	w.configure()
	w.lost = map[target]string{}
	for n := range byte(lost) {
		w.lost[hostTarget(n)] = "port"
	}
	return w
}

func TestTheTriggerIsRateLimitedButClearsAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := watcherOf(t, freshConfiguration(t), 25)
		for _, want := range []int{10, 20, 25} {
			if waiting, got := w.report(), len(inTables(w.service)); got != want || !waiting && want < 25 {
				t.Errorf("%d reports, want %d; waiting: %t", got, want, waiting)
			}
			time.Sleep(time.Second)
		}
		w.lost = nil
		w.report()
		expectTables(t, w.service)
	})
}

func TestAFlappingPrefixIsHeldDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		settings := freshConfiguration(t)
		settings.LinkDown.HoldDown = time.Minute
		settings.LinkDown.Reason = unreach.Unspecified
		w := watcherOf(t, settings, 1)
		lost := w.lost
		for _, w.lost = range []map[target]string{lost, nil, lost} {
			w.report()
		}
		expectTables(t, w.service)
		time.Sleep(time.Minute)
		w.report()
		expectTables(t, w.service, "203.0.113.0/32 [] unspecified")
	})
}
