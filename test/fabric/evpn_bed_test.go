package fabric_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A bridgedBed is FRR PEs with agents in VNI 10. Probes go from PE1, which has
// the host near (11), to PE2, which has far (12).
type bridgedBed struct {
	*testbed.Bed
	pe1, pe2  *testbed.PE
	near, far *lab.Host
}

// newBridgedLinks builds the bed and starts nothing.
func newBridgedLinks(t *testing.T, options testbed.Options) *bridgedBed {
	t.Helper()
	options.VNIs = append(options.VNIs, 10)
	bed := testbed.New(t, options)
	b := &bridgedBed{Bed: bed, pe1: bed.PEs[0], pe2: bed.PEs[1]}
	b.near, b.far = b.pe1.Host(t, 10, 11), b.pe2.Host(t, 10, 12)
	return b
}

func newBridgedBed(t *testing.T, options testbed.Options, frr string) *bridgedBed {
	t.Helper()
	b := newBridgedLinks(t, options)
	b.StartFRR(t, func(*testbed.PE) string { return frr })
	b.StartAgents(t)
	b.awaitHealth(t)
	return b
}

// newSpokenBed has the built-in speaker in place of FRR. It starts at once,
// and repairs nothing behind a test's back.
func newSpokenBed(t *testing.T, options testbed.Options) *bridgedBed {
	t.Helper()
	b := newBridgedLinks(t, options)
	routes := append(speaker.Host(b.near), speaker.Host(b.far)...)
	for _, pe := range b.PEs {
		routes = append(routes, speaker.Flood(pe.PE, 10))
	}
	labtest.Must(t, b.StartSpeaker(t).Publish(routes...))
	b.StartAgents(t)
	b.awaitHealth(t)
	return b
}

// awaitHealth waits until real pings work and the probes agree.
func (b *bridgedBed) awaitHealth(t *testing.T) {
	t.Helper()
	labtest.Must(t, errors.Join(b.near.Announce(), b.far.Announce()))
	testbed.Reaches(t, b.near, b.far)
	b.pe1.Await(t, testbed.Healthy, "host 203.0.113.12")
	b.pe1.Await(t, testbed.Healthy, fmt.Sprintf("imet %s --evi 10", b.pe2.VTEP))
	b.pe2.Await(t, testbed.Healthy, "host 203.0.113.11")
}

// scenario runs a subtest, then requires that the fabric recovers from it.
func (b *bridgedBed) scenario(t *testing.T, name string, f func(*testing.T)) {
	t.Helper()
	t.Run(name, f)
	b.awaitHealth(t)
}

// dropUDP is a script that makes a firewall drop a UDP port at one hook.
func dropUDP(hook string, port int) string {
	return fmt.Sprintf(`nft 'add table inet lab; add chain inet lab c { type filter hook %s priority 0; }; add rule inet lab c udp dport %d drop'`, hook, port)
}

// dropAtIngress is a script that makes a firewall drop what enters on a link and fits a match.
func dropAtIngress(link, match string) string {
	return fmt.Sprintf(`nft 'add table netdev lab; add chain netdev lab c { type filter hook ingress device %s priority 0; }; add rule netdev lab c %s drop'`, link, match)
}

const removeFirewall = "nft delete table inet lab"
