package tracer

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

func goodPlan() Plan {
	flow := packet.Flow{
		Protocol: packet.TCP,
		Source:   netip.MustParseAddrPort("203.0.113.11:40000"), Destination: netip.MustParseAddrPort("203.0.113.82:5432"),
	}
	made := packet.Packet{Flow: flow, Size: packet.MinSize(flow), Token: packet.NewToken()}
	return Plan{Packet: made, Devices: []Device{{Index: 2, Role: Edge}}, Lifetime: time.Second}
}

func TestBadPlansNameTheCause(t *testing.T) {
	if err := goodPlan().check(); err != nil {
		t.Fatal(err)
	}
	for words, spoil := range map[string]func(*Plan){
		"lifetime":     func(p *Plan) { p.Lifetime = time.Hour },
		"at most 64":   func(p *Plan) { p.Devices = make([]Device, MaxDevices+1) },
		"listed twice": func(p *Plan) { p.Devices = append(p.Devices, p.Devices[0]) },
		"no address":   func(p *Plan) { p.Peers = []netip.Addr{{}} },
		"not random":   func(p *Plan) { p.Packet.Token = 0 },
		"unicast":      func(p *Plan) { p.Packet.Flow.Destination = netip.MustParseAddrPort("233.252.0.1:1") },
	} {
		plan := goodPlan()
		spoil(&plan)
		if err := plan.check(); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestARequestHoldsNoRuleAndNoBytes(t *testing.T) {
	for _, line := range []string{`{"version": 1, "rule": "drop"}`, `{"version": 1, "entry": {"frame": "AA=="}}`, `{"version": 2}`} {
		if _, err := parseRequest([]byte(line)); err == nil {
			t.Errorf("%s is taken", line)
		}
	}
}

func FuzzRequest(f *testing.F) {
	line, err := json.Marshal(request{Version: protocolVersion, Operation: opArm, Plan: goodPlan()})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(line)
	f.Fuzz(func(t *testing.T, line []byte) {
		r, err := parseRequest(line)
		if err != nil || r.Plan.check() != nil {
			return
		}
		if frame := r.Plan.Packet.Frame(r.Entry.Ethernet); len(frame) > packet.EthernetLen+packet.TagLen+packet.MaxSize {
			t.Errorf("a frame of %d octets", len(frame))
		}
	})
}

func FuzzParseTrace(f *testing.F) {
	f.Add([]byte("\x02\x00\x00\x00\x06\x00\x01\x00t\x00\x00\x00\x08\x00\x06\x00\x00\x00\x00\x07"))
	f.Fuzz(func(t *testing.T, body []byte) {
		if got, err := parseTrace(body); err == nil && len(got.table)+len(got.chain) > len(body) {
			t.Errorf("%x gives %+v", body, got)
		}
	})
}
