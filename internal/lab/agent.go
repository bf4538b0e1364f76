package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// AgentAddress is where an agent's side-session comes from.
const AgentAddress = "127.0.0.2"

// Socket is the path of the agent's API socket.
func (pe *PE) Socket() string { return filepath.Join(pe.Dir, "agent.sock") }

// ConfigFile is the path of the agent's configuration.
func (pe *PE) ConfigFile() string { return filepath.Join(pe.Dir, "agent.yaml") }

// SideSession is the agent's configuration for a session with the PE's own
// routing daemon.
func (pe *PE) SideSession() string {
	return fmt.Sprintf("bgp: {asn: %d, router_id: %s, peers: [{address: %s, local_address: %[2]s}]}",
		ASN, AgentAddress, pe.RouterID)
}

// WriteConfig writes the agent's configuration: YAML documents laid over one
// that keeps the agent's files in the PE's directory. Mappings are merged;
// anything else is replaced.
func (pe *PE) WriteConfig(layers ...string) error {
	merged := map[string]any{
		"api":            map[string]any{"socket": pe.Socket()},
		"unreachability": map[string]any{"state_file": filepath.Join(pe.Dir, "reports.json")},
	}
	for _, layer := range layers {
		var over map[string]any
		if err := yaml.Unmarshal([]byte(layer), &over); err != nil {
			return fmt.Errorf("%s: agent configuration: %w", pe.Name, err)
		}
		merge(merged, over)
	}
	if merged["frr"] == nil {
		merged["frr"] = map[string]any{"enabled": false, "vty_socket": filepath.Join(pe.Dir, "frr")}
	}
	text, err := yaml.Marshal(merged)
	if err != nil {
		return err
	}
	return os.WriteFile(pe.ConfigFile(), text, 0o644)
}

// StartAgent stops the PE's agent if it has one, starts another as
// [PE.WriteConfig] configures it, and waits until its socket accepts.
func (pe *PE) StartAgent(ctx context.Context, layers ...string) error {
	if pe.Agent != nil {
		_ = pe.Agent.Stop() // It may have been killed on purpose.
	}
	if err := pe.WriteConfig(layers...); err != nil {
		return err
	}
	agent, err := pe.Start(pe.Command("agent", "--config", pe.ConfigFile()))
	if err != nil {
		return err
	}
	pe.Agent = agent
	if err := agent.AwaitSocket(ctx, pe.Socket()); err != nil {
		return fmt.Errorf("%s: agent: %w", pe.Name, err)
	}
	return nil
}

// AwaitSocket waits until the process accepts connections on a Unix socket.
// The error quotes its output.
func (p *Process) AwaitSocket(ctx context.Context, path string) error {
	err := Await(ctx, 2*time.Minute, func() error {
		if p.Exited() {
			return nil
		}
		conn, err := net.Dial("unix", path)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	if p.Exited() {
		err = errors.Join(errors.New("exited at start"), p.Wait())
	}
	if err != nil {
		return fmt.Errorf("%w\n%s", err, p.Output())
	}
	return nil
}

// Command prepares lsp-ping for [Namespace.Start], pointed at the PE's agent
// while that runs.
func (pe *PE) Command(args ...string) *exec.Cmd {
	const variable = "LSP_PING_AGENT="
	cmd := exec.Command(pe.fabric.options.Binary, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, variable) })
	if pe.Agent != nil && !pe.Agent.Exited() {
		cmd.Env = append(cmd.Env, variable+pe.Socket())
	}
	return cmd
}

// An Outcome is how a command ended.
type Outcome struct {
	Stdout, Stderr string
	Status         int
}

func (o Outcome) String() string {
	return fmt.Sprintf("exit status %d\n%s%s", o.Status, o.Stdout, o.Stderr)
}

// CLI runs lsp-ping on the PE. A non-zero exit status is no error.
func (pe *PE) CLI(args ...string) (Outcome, error) { return pe.Capture(pe.Command(args...)) }

// Capture runs cmd to its end. A non-zero exit status is no error.
func (ns *Namespace) Capture(cmd *exec.Cmd) (Outcome, error) {
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	p, err := ns.Start(cmd)
	if err != nil {
		return Outcome{}, err
	}
	err = p.Wait()
	if _, exited := errors.AsType[*exec.ExitError](err); exited {
		err = nil
	}
	return Outcome{Stdout: stdout.String(), Stderr: stderr.String(), Status: cmd.ProcessState.ExitCode()}, err
}

func merge(into, over map[string]any) {
	for key, value := range over {
		below, belowIsMap := into[key].(map[string]any)
		if above, ok := value.(map[string]any); ok && belowIsMap {
			merge(below, above)
		} else {
			into[key] = value
		}
	}
}
