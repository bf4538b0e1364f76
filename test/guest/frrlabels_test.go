package guest_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/frr"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
	"github.com/lsp-ping/lsp-ping/validate"
)

// frrLabelsConfig runs IS-IS on a broadcast link, which the recordings of
// package frr lack, and LDP beside it.
func frrLabelsConfig(pe *testbed.PE) string {
	return fmt.Sprintf(`interface lan
 ip router isis 1
 isis hello-interval 1
exit
interface lo
 ip router isis 1
 isis passive
exit
router isis 1
 net 49.0001.0000.0000.000%[1]d.00
 is-type level-2-only
 no hostname dynamic
 lsp-gen-interval 1
 segment-routing on
 segment-routing prefix %[2]s/32 index %[1]d
exit
mpls ldp
 router-id %[2]s
exit
`, pe.Index, pe.RouterID)
}

func TestLabelsFollowFRR(t *testing.T) {
	labtest.RequireKernel(t, labtest.MPLS)
	bed := testbed.New(t, testbed.Options{})
	a, b := bed.Router(t, "a"), bed.Router(t, "b")
	labtest.Must(t, lab.Connect(a.Namespace, "lan", b.Namespace, "lan"))
	for _, pe := range bed.PEs {
		pe.Sh(t, fmt.Sprintf("ip addr add 198.51.100.%d/24 dev lan", pe.Index))
		labtest.Must(t, pe.Sysctl("net.mpls.platform_labels=100000"))
	}
	bed.StartFRRWith(t, frrLabelsConfig, frrlab.ISISD, frrlab.LDPD)

	var latest atomic.Value
	latest.Store("")
	ctx, stop := context.WithCancel(t.Context())
	var polling sync.WaitGroup
	defer polling.Wait()
	defer stop()
	polling.Go(func() {
		frr.Client{Dir: a.FRR.Dir}.Poll(ctx, 500*time.Millisecond, slog.New(slog.DiscardHandler), func(bindings []validate.Binding) {
			var text strings.Builder
			for _, b := range bindings {
				fmt.Fprintf(&text, "%s: %d %d\n", b.FEC, b.Label, b.OutLabels)
			}
			latest.Store(text.String())
		})
	})
	await := func(present bool, parts ...string) {
		t.Helper()
		labtest.Eventually(t, func() error {
			text, _ := latest.Load().(string)
			if i := slices.IndexFunc(parts, func(part string) bool { return strings.Contains(text, part) != present }); i >= 0 {
				return fmt.Errorf("%q present: %v, in\n%s", parts[i], !present, text)
			}
			return nil
		})
	}

	const ldp = "ldp-ipv4 prefix=192.0.2.1/32: 3 []"
	await(true, ldp, "prefix=192.0.2.1/32 protocol=isis: 3 []", "prefix=192.0.2.2/32 protocol=isis: 16002 [3]",
		"advertising=0000.0000.0001 receiving=0000.0000.0002: 15000 [3]", "advertising=0000.0000.0002 receiving=0000.0000.0001: 3 []")
	a.FRR.Kill(frrlab.ISISD)
	await(false, "isis")
	await(true, ldp)
	a.FRR.Kill(frrlab.LDPD)
	await(false, "ldp")
}
