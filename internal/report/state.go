package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
)

const (
	stateVersion = 1
	maxStateSize = 64 << 20
)

// state is the content of the state file.
type state struct {
	Version int     `json:"version"`
	Reports []Entry `json:"reports"`
}

// restore takes the operator's reports from the state file. While origination
// is off, they rest there.
func (s *Service) restore() {
	settings := s.cfg.Unreachability
	if !settings.Originate {
		s.manual, s.loadError = nil, nil
		return
	}
	entries, err := load(settings.StateFile)
	if s.loadError = err; err != nil {
		s.log.Error("cannot restore the saved reports: none can be added or cleared until the file is repaired or removed", "error", err)
		return
	}
	removeLeftovers(settings.StateFile)
	records := make([]record, len(entries))
	for i, entry := range entries {
		records[i].Entry = entry
		if i < len(s.manual) && entry.replaces(s.manual[i]) && entry.Time.Equal(s.manual[i].Time) {
			records[i].made = s.manual[i].made
		}
		if err := s.sources.Reports.Check(entry.own()); err != nil {
			s.log.Warn("a saved report is kept but not announced", "prefix", entry.Prefix, "error", err)
		}
	}
	s.manual = records
}

func load(path string) ([]Entry, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular() || info.Size() > maxStateSize:
		return nil, fmt.Errorf("%s is not a regular file of at most %d MiB", path, maxStateSize>>20)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	entries, err := parseState(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return entries, nil
}

func parseState(data []byte) ([]Entry, error) {
	var header struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(data, &header); err != nil {
		return nil, err
	}
	if header.Version != stateVersion {
		return nil, fmt.Errorf("it has version %d, and this agent reads version %d", header.Version, stateVersion)
	}
	var content state
	if err := json.Unmarshal(data, &content); err != nil {
		return nil, err
	}
	if len(content.Reports) > maxOwn {
		return nil, fmt.Errorf("it has more than %d reports", maxOwn)
	}
	for i, e := range content.Reports {
		if !e.Prefix.IsValid() || e.Prefix != e.Prefix.Masked() || (e.EVI == 0) != (e.EVIName == "") {
			return nil, fmt.Errorf("report %d needs a prefix without host bits, and evi and evi_name together or not at all", i+1)
		}
	}
	return content.Reports, nil
}

// save replaces the file atomically, and returns once that is durable.
func save(path string, records []record) error {
	content := state{Version: stateVersion, Reports: make([]Entry, len(records))}
	for i, r := range records {
		content.Reports[i] = r.Entry
	}
	data, err := json.MarshalIndent(content, "", "  ")
	if err != nil {
		return err
	}
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	if err := renameio.WriteFile(path, append(data, '\n'), 0o640, renameio.WithTempDir(dir)); err != nil {
		return err
	}
	// The rename has happened, and not every file system can sync a directory.
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
	return nil
}

// removeLeftovers deletes the temporary files of a writer that was killed.
// renameio names them with a dot, the file's name and a number.
func removeLeftovers(path string) {
	dir := filepath.Dir(path)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		number, ours := strings.CutPrefix(entry.Name(), "."+filepath.Base(path))
		if ours && number != "" && strings.Trim(number, "0123456789") == "" {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}
