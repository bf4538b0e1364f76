package release_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A mix names the binaries of the command, of its agent, and of the agent on the other PE.
type mix struct {
	command, agent, peer string
}

func only(v version) mix { return mix{v.binary, v.binary, v.binary} }

func TestSessionGivesTheReleasedOutput(t *testing.T) {
	if *record {
		s := startSession(t, only(buildRelease(t)), "")
		for _, report := range []string{"203.0.113.128/25 --reason maintenance", "203.0.113.32/28 --evi 10", "2001:db8:f::/48"} {
			s.run(t, "report add "+report)
		}
		labtest.Must(t, os.WriteFile("testdata/reports.json", []byte(read(t, s.stateFile())), 0o644))
		save(t, "session.txt", s.facts(t))
	}
	hold(t, "session.txt", startSession(t, only(current(t)), read(t, "testdata/reports.json")).facts(t))
}

func TestVersionsWorkTogether(t *testing.T) {
	old := buildRelease(t).binary
	now := current(t).binary
	state := read(t, "testdata/reports.json")
	t.Run("a new agent between the released command and peer", func(t *testing.T) {
		s := startSession(t, mix{command: old, agent: now, peer: old}, state)
		hold(t, "session.txt", s.facts(t))
		state = read(t, s.stateFile())
	})
	t.Run("the released agent, with the new one's state, between a new command and peer", func(t *testing.T) {
		hold(t, "session.txt", startSession(t, mix{command: now, agent: old, peer: now}, state).facts(t))
	})
}

// A session is an operator on the first of two PEs.
type session struct {
	mix
	pe, far *testbed.PE
}

func startSession(t *testing.T, binaries mix, state string) session {
	t.Helper()
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}})
	s := session{mix: binaries, pe: bed.PEs[0], far: bed.PEs[1]}
	// The far host has one route, so that its MAC always matches the same.
	target := s.far.Host(t, 10, 12)
	routes := append(speaker.Host(s.pe.Host(t, 10, 11)),
		speaker.MACIP(s.far.PE, 10, evpn.MAC(target.MAC), target.IPv4),
		speaker.Flood(s.pe.PE, 10),
		speaker.Flood(s.far.PE, 10),
	)
	labtest.Must(t, bed.StartSpeaker(t).Publish(routes...))
	if state != "" {
		labtest.Must(t, os.WriteFile(s.stateFile(), []byte(state), 0o644))
	}
	startAgent(t, s.far, s.peer, "")
	startAgent(t, s.pe, s.agent, "{unreachability: {originate: true}, checks: [{kind: fabric, interval: 1s}]}")
	labtest.Eventually(t, func() error {
		if outcome := s.run(t, "host 203.0.113.12 -c 1"); outcome.Status != 0 {
			return fmt.Errorf("%s", outcome)
		}
		return nil
	})
	return s
}

func startAgent(t *testing.T, pe *testbed.PE, binary, config string) {
	t.Helper()
	labtest.Must(t, pe.WriteConfig(pe.SideSession(), config))
	agent, err := pe.Start(exec.Command(binary, "agent", "--config", pe.ConfigFile()))
	labtest.Must(t, err)
	pe.Agent = agent
	labtest.Must(t, agent.AwaitSocket(t.Context(), pe.Socket()))
}

func (s session) stateFile() string { return filepath.Join(s.pe.Dir, "reports.json") }

func (s session) run(t *testing.T, command string) lab.Outcome {
	t.Helper()
	cmd := exec.Command(s.command, append(strings.Fields(command), "--json")...)
	cmd.Dir = s.pe.Dir
	cmd.Env = append(os.Environ(), "LSP_PING_AGENT="+s.pe.Socket())
	outcome, err := s.pe.Capture(cmd)
	labtest.Must(t, err)
	return outcome
}

var healthyCommands = []string{
	"host 203.0.113.12 -c 1 --pcap echo.pcap",
	"decode echo.pcap",
	"mac 02:00:00:00:aa:12 -c 1 --flows 2 --via udp",
	"imet 192.0.2.2 -c 1 --size 1200 --copy-pad",
	"evi 10 --pe 192.0.2.2 -c 1 --scope data",
	"trace host 203.0.113.12",
	"explain 203.0.113.200",
	"check --deep",
	"audit",
	"doctor --config agent.yaml",
	"show peers",
	"show routes",
	"show fib",
	"show evis",
	"show unreachable",
	"report add 198.51.100.128/25 --reason policy",
	"report clear 198.51.100.128/25",
}

// facts runs the commands, and lists each one's exit status and fields, and then the metrics.
func (s session) facts(t *testing.T) []string {
	t.Helper()
	var facts []string
	for _, command := range healthyCommands {
		facts = append(facts, s.commandFacts(t, command)...)
	}
	for _, prefix := range []string{"203.0.113.128/25", "203.0.113.32/28", "2001:db8:f::/48"} {
		if strings.Contains(s.run(t, "show unreachable").Stdout, prefix) {
			facts = append(facts, "the stored report of "+prefix+" is in force")
		}
	}
	facts = append(facts, s.metricFacts(t, "/metrics")...)
	facts = append(facts, s.metricFacts(t, "/probe?kind=host&target=203.0.113.12")...)
	s.far.Sh(t, "ip link set port12 down")
	return append(facts, s.commandFacts(t, "mac 02:00:00:00:aa:12 -c 1 --pe 192.0.2.2 --evi 10 --scope data")...)
}

func (s session) commandFacts(t *testing.T, command string) []string {
	t.Helper()
	outcome := s.run(t, command)
	facts := []string{fmt.Sprintf("%s: exits with %d", command, outcome.Status)}
	for decoder := json.NewDecoder(strings.NewReader(outcome.Stdout)); decoder.More(); {
		var value any
		labtest.Must(t, decoder.Decode(&value))
		facts = append(facts, fieldFacts(command+": ", value)...)
	}
	if outcome.Status == 2 {
		t.Errorf("%s: %s", command, outcome)
	}
	return facts
}

// sometimes are the fields that depend on timing.
var sometimes = []string{"last_error", "last_error_at", "held_seconds", "waited_seconds"}

func fieldFacts(path string, value any) []string {
	var facts []string
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			if !slices.Contains(sometimes, name) {
				facts = append(facts, fieldFacts(path+"."+name, member)...)
			}
		}
	case []any:
		facts = []string{path + " is a list"}
		for _, item := range value {
			facts = append(facts, fieldFacts(path+"[]", item)...)
		}
	default:
		facts = []string{fmt.Sprintf("%s is a %T", path, value)}
	}
	return facts
}

// metricFacts waits for the scheduled check, whose series appear once it has cells.
func (s session) metricFacts(t *testing.T, path string) (facts []string) {
	t.Helper()
	client := http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", s.pe.Socket())
		},
	}}
	labtest.Eventually(t, func() error {
		response, err := client.Get("http://localhost" + path)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		parser := expfmt.NewTextParser(model.LegacyValidation)
		families, err := parser.TextToMetricFamilies(response.Body)
		if err != nil {
			return err
		}
		facts = nil
		for name, family := range families {
			if strings.HasPrefix(name, "go_") || strings.HasPrefix(name, "process_") {
				continue
			}
			facts = append(facts, fmt.Sprintf("%s is a %s", name, family.GetType()))
			for _, label := range family.GetMetric()[0].GetLabel() {
				facts = append(facts, name+" has the label "+label.GetName())
			}
		}
		if families["probe_success"] == nil && families["lsp_ping_check_cells"] == nil {
			return fmt.Errorf("%s: the check has no cell yet", path)
		}
		return nil
	})
	return facts
}
