package fabric_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// awaitCause repeats a probe until it gives the verdict, with all the words in its first finding.
func awaitCause(t *testing.T, pe *testbed.PE, want testbed.Verdict, command string, words ...string) (result probe.Result) {
	t.Helper()
	labtest.Eventually(t, func() (err error) {
		result, err = pe.Try(want, command)
		for _, word := range words {
			if err == nil && !strings.Contains(result.Findings[0].Message, word) {
				err = fmt.Errorf("%s: want %q in %+v", command, word, result.Findings[0])
			}
		}
		return err
	})
	return result
}

func TestATunnelThatWorksOneWayFails(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "nft", "bridge")
	for _, c := range []struct {
		tenantFault
		where finding.Where
		words string
	}{
		{tenantFault{name: "responder's TTL is 1", want: finding.PathBroken,
			responder: "ip link set vx10 type vxlan ttl 1"}, finding.Remote, "TTL of 1"},
		{tenantFault{name: "responder drops its output", want: finding.TunnelDropped,
			responder: dropUDP("output", 4789)}, finding.Remote, "firewall"},
		{tenantFault{name: "sender drops its input", want: finding.TunnelDropped,
			sender: dropUDP("input", 4789)}, finding.Local, "vx10"},
		{tenantFault{name: "sender filters its tunnel", want: finding.TunnelDropped,
			sender: dropAtIngress("vx10", "")}, finding.Local, "vx10"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			b := newSpokenBed(t, testbed.Options{PEs: 2})
			c.apply(t, b.Bed, b.near, b.far.IPv4)
			want := testbed.Verdict{ReturnCode: 3, Finding: c.want, Where: c.where}
			for _, command := range []string{"host 203.0.113.12", "evi 10", "evi 10 --pe 192.0.2.2 --no-agent"} {
				result := awaitCause(t, b.pe1, want, command+" -W 150ms", c.words)
				if result.Findings[0].Subjects.Direction != finding.Return || result.Degraded {
					t.Errorf("%s: want a failure of the return direction: %+v", command, result.Verdict)
				}
			}
		})
	}
}

func TestCopiedPaddingMeasuresTheWayBack(t *testing.T) {
	t.Parallel()
	b := newSpokenBed(t, testbed.Options{PEs: 2})
	const padded = "host 203.0.113.12 -s 1428 --copy-pad"
	if reply := b.pe1.Await(t, testbed.Healthy, padded).Replies[0]; reply.ReplySize != 1428 {
		t.Errorf("the reply has %d octets", reply.ReplySize)
	}
	labtest.Shell(t, b.Spine, "ip route replace 192.0.2.1 via 198.51.100.3 mtu lock 1000")
	b.pe1.Await(t, testbed.Healthy, "host 203.0.113.12 -s 1428")
	awaitCause(t, b.pe1, testbed.Verdict{Finding: finding.MTUTooSmall}, padded+" -W 300ms", "return direction")
	sweep := awaitCause(t, b.pe1, testbed.Verdict{Finding: finding.MTUTooSmall},
		"host 203.0.113.12 --sweep 900:1400 --copy-pad -W 300ms", "return direction")
	if sweep.PathMTU < 950 || sweep.PathMTU > 1000 {
		t.Errorf("the path MTU is %d", sweep.PathMTU)
	}
}
