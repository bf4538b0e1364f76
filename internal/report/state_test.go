package report

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var damagedStates = []string{
	``,
	`{"version": 1, "reports": [{"prefix": "203.0.11`,
	`{"version": 2, "reports": {}}`,
	`{"version": 1, "reports": [{}]}`,
	`{"version": 1, "reports": [{"prefix": "203.0.113.0/24", "reason": "rain"}]}`,
}

func TestAnUnreadableStateFileIsLeftAlone(t *testing.T) {
	cfg := configuration(filepath.Join(t.TempDir(), "reports.json"))
	path := cfg.Unreachability.StateFile
	for _, content := range damagedStates {
		labtest.Must(t, os.WriteFile(path, []byte(content), 0o600))
		s := New(cfg, viewOf(t), nil, quiet)
		if _, err := s.Add(Request{Prefix: "203.0.113.1"}); !errors.Is(err, ErrStorage) {
			t.Errorf("%s: %v", content, err)
		}
		if after, err := os.ReadFile(path); err != nil || string(after) != content {
			t.Errorf("%s became %s, %v", content, after, err)
		}
		labtest.Must(t, os.Remove(path))
		s.Reconfigure(cfg)
		add(t, s, Request{Prefix: "203.0.113.1"})
	}
}

func TestWhatCannotBeSavedIsNotAnnounced(t *testing.T) {
	cfg := freshConfiguration(t)
	s := New(cfg, viewOf(t), nil, quiet)
	labtest.Must(t, os.WriteFile(filepath.Dir(cfg.Unreachability.StateFile), nil, 0o600))
	if _, err := s.Add(Request{Prefix: "203.0.113.1"}); !errors.Is(err, ErrStorage) {
		t.Error(err)
	}
	expectTables(t, s)
}

// The test runs itself as the writer, which prints a line for each report made.
func TestAKilledWriterLosesNoReport(t *testing.T) {
	const variable = "LSP_PING_TEST_STATE_FILE"
	if path := os.Getenv(variable); path != "" {
		s := New(configuration(path), viewOf(t), nil, quiet)
		for n := len(s.manual); n < 2000; n++ {
			fmt.Println(add(t, s, Request{Prefix: fmt.Sprintf("2001:db8::%x", n)}).Prefix)
		}
		return
	}
	cfg, confirmed := freshConfiguration(t), 0
	for round := range 20 {
		writer := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		writer.Env = append(os.Environ(), variable+"="+cfg.Unreachability.StateFile)
		output, err := writer.StdoutPipe()
		labtest.Must(t, errors.Join(err, writer.Start()))
		lines := bufio.NewScanner(output)
		if !lines.Scan() {
			t.Fatal("the writer made no report")
		}
		// Each round strikes at another point of a write.
		time.Sleep(time.Duration(round) * 170 * time.Microsecond)
		labtest.Must(t, writer.Process.Kill())
		for confirmed++; lines.Scan(); {
			confirmed++
		}
		_ = writer.Wait()

		s := New(cfg, viewOf(t), nil, quiet)
		restored := len(inTables(s))
		if s.loadError != nil || restored < confirmed || restored > confirmed+1 {
			t.Fatalf("%d reports were confirmed and %d restored: %v", confirmed, restored, s.loadError)
		}
		confirmed = restored
		if files, _ := os.ReadDir(filepath.Dir(cfg.Unreachability.StateFile)); len(files) != 1 {
			t.Fatalf("left behind: %v", files)
		}
	}
}

func FuzzStateFile(f *testing.F) {
	f.Add(`{"version": 1, "reports": [{"prefix": "203.0.113.0/24", "reason": "route-dampening", "time": "2026-01-01T00:00:00Z",
		"evi": 10, "evi_name": "red", "rd": "192.0.2.1:2", "route_targets": ["65000:10"], "next_hop": "192.0.2.1"}]}`)
	for _, content := range damagedStates {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		entries, err := parseState([]byte(content))
		if err != nil {
			return
		}
		written, err := json.Marshal(state{Version: stateVersion, Reports: entries})
		labtest.Must(t, err)
		if again, err := parseState(written); err != nil || len(again) != len(entries) {
			t.Errorf("%s reads back as %v, %v", written, again, err)
		}
	})
}
