package flow_test

import (
	"context"
	"log/slog"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	kt "github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/routetest"
)

const server = "203.0.113.82"

// twoSubnets is a PE that routes between its host in VNI 10 and a server in VNI 20.
func twoSubnets() *kt.Kernel {
	const mac = "02:00:00:00:aa:82"
	k := kt.PE()
	k.Enslave("br20", "red")
	k.Address("br20", "203.0.113.65/26")
	k.Port("port82", "br20")
	k.FDB(mac, "port82", 0)
	k.Neighbor("br20", server, mac)
	return k
}

func predict(t *testing.T, k *kt.Kernel) flow.Result {
	t.Helper()
	log := slog.New(slog.DiscardHandler)
	self := netip.MustParseAddr(kt.Self)
	source := directory.NewSource(k, routetest.View(self))
	local := &fleet.Local{Directory: source, Log: history.NewLog(log), Facts: func() fleet.Facts { return fleet.Facts{} }}
	own := hop.New(hop.Options{
		Directory: source, Log: log,
		Sync:   func(context.Context) error { return nil },
		Self:   func() netip.Addr { return self },
		Socket: func() string { return filepath.Join(t.TempDir(), "absent.sock") },
	})
	request := flow.Request{Source: kt.LocalIP, Destination: server + ":5432", Size: 1400}
	result, err := flow.New(flow.Alone(local, own), log).Trace(t.Context(), request, "a test")
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestAHealthyFlowIsPredictedInBothDirections(t *testing.T) {
	result := predict(t, twoSubnets())
	exchange := result.Flows[0]
	if !result.OK || len(result.Findings) > 0 || !exchange.IsDelivered() || !exchange.IsPredicted() {
		t.Errorf("got %+v", result)
	}
	if open := strings.Join(result.NotChecked, "\n"); !strings.Contains(open, "predicted") {
		t.Errorf("not checked: %s", open)
	}
}

func TestPredictedDrops(t *testing.T) {
	rule := func(rule netlinkfib.Rule) func(*kt.Kernel) {
		rule.Priority = 77
		rule.Action = netlinkfib.RuleProhibit
		return func(k *kt.Kernel) { k.Rule(rule) }
	}
	for name, c := range map[string]struct {
		change    func(*kt.Kernel)
		code      finding.Code
		direction finding.Direction
	}{
		"rule by port": {
			rule(netlinkfib.Rule{DestinationPorts: netlinkfib.PortRange{First: 5432, Last: 5432}}),
			finding.PolicyRule, finding.Forward,
		},
		"rule by source": {
			rule(netlinkfib.Rule{From: netip.MustParsePrefix(server + "/32")}), finding.PolicyRule, finding.Return,
		},
		"forwarding off": {
			func(k *kt.Kernel) { k.Link("br20").IPv4Forwarding = false }, finding.ForwardingOff, finding.Return,
		},
		"blocked port": {
			func(k *kt.Kernel) { k.Link("port82").Port.State = netlinkfib.PortBlocking }, finding.PortDown, finding.Forward,
		},
		"small SVI":      {func(k *kt.Kernel) { k.Link("br20").MTU = 1300 }, finding.MTUTooSmall, finding.Forward},
		"silent gateway": {func(k *kt.Kernel) { k.Link("br20").ARPIgnore = 8 }, finding.ARPOff, finding.Return},
	} {
		t.Run(name, func(t *testing.T) {
			k := twoSubnets()
			c.change(k)
			result := predict(t, k)
			if result.OK || result.Findings[0].Code != c.code || result.Findings[0].Subjects.Direction != c.direction {
				t.Errorf("got %+v", result.Findings)
			}
		})
	}
}
