package guest_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func (b *backbone) followsAFlow(t *testing.T) {
	const flow = "203.0.113.18 203.0.113.34:5432"
	b.pe1.AwaitFlow(t, testbed.FlowVerdict{}, flow)
	b.pe1.AwaitFlow(t, testbed.FlowVerdict{}, "2001:db8:a:1::2 2001:db8:a:2::2")
	b.pe2.Break(t, "nft 'table inet tenant { chain c { type filter hook forward priority 0; tcp sport 5432 drop; }; }'",
		"nft delete table inet tenant")
	b.pe1.AwaitFlow(t, testbed.FlowVerdict{Finding: finding.FirewallDrop, On: b.pe2, Direction: finding.Return}, flow)
}
