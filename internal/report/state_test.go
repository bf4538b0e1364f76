package report

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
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
	`{"version": 1, "reports": []} and more`,
}

func TestAnUnreadableStateFileIsLeftAlone(t *testing.T) {
	cfg := configuration(filepath.Join(t.TempDir(), "reports.json"))
	path := cfg.StateFile
	for _, content := range damagedStates {
		labtest.Must(t, os.WriteFile(path, []byte(content), 0o600))
		s := serviceOf(cfg, viewOf(t))
		if _, err := s.Add(Request{Prefix: "203.0.113.1"}); !errors.Is(err, ErrStorage) {
			t.Errorf("%s: %v", content, err)
		}
		if err := s.StateError(); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: the error %v does not name the file", content, err)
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
	s := serviceOf(cfg, viewOf(t))
	labtest.Must(t, os.WriteFile(filepath.Dir(cfg.StateFile), nil, 0o600))
	if _, err := s.Add(Request{Prefix: "203.0.113.1"}); !errors.Is(err, ErrStorage) {
		t.Error(err)
	}
	expectTables(t, s)
}

// The test runs itself as the writer, which prints a line for each report made.
func TestAKilledWriterLosesNoReport(t *testing.T) {
	labtest.RequireNative(t)
	const variable = "LSP_PING_TEST_STATE_FILE"
	if path := os.Getenv(variable); path != "" {
		s := serviceOf(configuration(path), viewOf(t))
		for n := s.own.manualCount; n < 2000; n++ {
			fmt.Println(add(t, s, Request{Prefix: fmt.Sprintf("2001:db8::%x", n)}).Prefix)
		}
		return
	}
	cfg, confirmed := freshConfiguration(t), 0
	for round := range 20 {
		// From here on the writer appends to the file.
		for s := serviceOf(cfg, viewOf(t)); round == 10 && confirmed <= amendAbove; confirmed++ {
			add(t, s, Request{Prefix: fmt.Sprintf("2001:db8::%x", confirmed)})
		}
		writer := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		writer.Env = append(os.Environ(), variable+"="+cfg.StateFile)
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

		s := serviceOf(cfg, viewOf(t))
		restored := len(inTables(s))
		if s.loadError != nil || restored < confirmed || restored > confirmed+1 {
			t.Fatalf("%d reports were confirmed and %d restored: %v", confirmed, restored, s.loadError)
		}
		confirmed = restored
		if files, _ := os.ReadDir(filepath.Dir(cfg.StateFile)); len(files) != 1 {
			t.Fatalf("left behind: %v", files)
		}
	}
}

func TestALongListIsAmendedAndThenWrittenWhole(t *testing.T) {
	cfg := freshConfiguration(t)
	s := serviceOf(cfg, viewOf(t))
	for n := range amendAbove + 5 {
		add(t, s, Request{Prefix: fmt.Sprintf("2001:db8::%x", n)})
	}
	_, err := s.Clear(Request{Prefix: "2001:db8::1"})
	labtest.Must(t, err)
	amended, err := os.ReadFile(cfg.StateFile)
	labtest.Must(t, err)
	for cut, want := range map[int]int{0: amendAbove + 4, 1: amendAbove + 5, 40: amendAbove + 5} {
		if entries, _, err := parseState(amended[:len(amended)-cut]); err != nil || len(entries) != want {
			t.Errorf("without its last %d octets the file has %d reports, want %d: %v", cut, len(entries), want, err)
		}
	}

	s.refresh()
	whole, err := os.ReadFile(cfg.StateFile)
	labtest.Must(t, err)
	var content state
	if err := json.Unmarshal(whole, &content); err != nil || len(content.Reports) != amendAbove+4 {
		t.Errorf("the file is not one object with all reports: %d, %v", len(content.Reports), err)
	}
}

func FuzzStateFile(f *testing.F) {
	f.Add(`{"version": 1, "reports": [{"prefix": "203.0.113.0/24", "reason": "route-dampening", "time": "2026-01-01T00:00:00Z",
		"evi": 10, "evi_name": "red", "rd": "192.0.2.1:2", "route_targets": ["65000:10"], "next_hop": "192.0.2.1"}]}`)
	f.Add(`{"version": 1}` + amendmentStart + `"2001:db8::/32","reports":[{"prefix":"2001:db8::/32"}]}` + "\n")
	for _, content := range damagedStates {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		entries, _, err := parseState([]byte(content))
		if err != nil {
			return
		}
		written, err := json.Marshal(state{Version: stateVersion, Reports: entries})
		labtest.Must(t, err)
		if again, _, err := parseState(written); err != nil || len(again) != len(entries) {
			t.Errorf("%s reads back as %v, %v", written, again, err)
		}
	})
}
