package guest_test

import (
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func TestReportsStayInTheirVRF(t *testing.T) {
	labtest.RequireKernel(t, labtest.VRF, labtest.Dummy)
	bed := testbed.New(t, testbed.Options{PEs: 1})
	pe := bed.PEs[0]
	subnet, err := explain.ParsePrefix("203.0.113.0/26")
	labtest.Must(t, err)
	overlay := bed.StartSpeaker(t)
	for vrf, vni := range map[string]uint32{"red": 100, "blue": 200} {
		labtest.Must(t, pe.AddVRF(vrf, vni))
		labtest.Must(t, pe.AddVNI(vni, vrf))
		pe.Sh(t, fmt.Sprintf("ip link add %[1]s0 up master %[1]s type dummy; ip addr add 203.0.113.1/26 dev %[1]s0", vrf))
		overlay.Announce(speaker.Prefix(pe.PE, vni, subnet))
	}
	bed.StartAgents(t, "unreachability: {originate: true, triggers: {link_down: {enabled: true}}}")

	if outcome := pe.Text(t, "report add 203.0.113.0/24 --reason maintenance"); outcome.Status != 0 {
		t.Fatal(outcome)
	}
	labtest.Must(t, pe.SetDown("red0"))
	labtest.Eventually(t, func() error {
		var page show.Page[unreach.Route]
		outcome, err := pe.TryJSON(&page, "show unreachable")
		if err == nil && len(page.Rows) != 2 {
			return fmt.Errorf("want the global report and red's: %s", outcome)
		}
		return err
	})
	for vrf, want := range map[string]int{"red": 1, "blue": 0} {
		var x explain.Explanation
		outcome, err := pe.TryJSON(&x, "explain 203.0.113.9 --evi "+vrf)
		if err != nil || len(x.Reports) != want || want > 0 && (x.Reports[0].Prefix != subnet || x.Reports[0].Reason != "local-link-down") {
			t.Errorf("%s: %v, %s", vrf, err, outcome)
		}
	}
}
