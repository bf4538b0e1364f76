package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/renameio/v2"
)

const (
	stateVersion = 1
	maxStateSize = 64 << 20
	// amendmentStart begins each amendment.
	amendmentStart = `{"version":1,"prefix":`
)

// state is the JSON object with which the state file begins.
type state struct {
	Version int     `json:"version"`
	Reports []Entry `json:"reports"`
}

// An amendment is a line after that object, and replaces the reports for one
// prefix. It saves writing a long list again at each change.
type amendment struct {
	Version int          `json:"version"`
	Prefix  netip.Prefix `json:"prefix"`
	Reports []Entry      `json:"reports"`
}

// stateFile keeps the operator's reports over a restart.
type stateFile struct {
	path string
	// appended counts the octets of amendments.
	appended int
	// amendable tells that this process wrote the file last, and wrote it whole.
	amendable bool
}

func (f *stateFile) load() ([]Entry, error) {
	info, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular() || info.Size() > maxStateSize:
		return nil, fmt.Errorf("%s is not a regular file of at most %d MiB", f.path, maxStateSize>>20)
	}
	data, err := os.ReadFile(f.path)
	if err != nil {
		return nil, err
	}
	entries, appended, err := parseState(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.path, err)
	}
	f.appended = appended
	f.removeLeftovers()
	return entries, nil
}

// parseState returns the reports, and how many octets follow the first object.
func parseState(data []byte) (entries []Entry, appended int, err error) {
	var object json.RawMessage
	decoder := json.NewDecoder(bytes.NewReader(data))
	if err := decoder.Decode(&object); err != nil {
		return nil, 0, fmt.Errorf("it does not begin with a JSON object: %w", err)
	}
	var content state
	if err := parseVersioned(object, &content); err != nil {
		return nil, 0, err
	}
	amendments := bytes.TrimLeft(data[decoder.InputOffset():], " \t\r\n")
	entries, err = amend(content.Reports, string(amendments))
	if err != nil {
		return nil, 0, err
	}
	if len(entries) > maxOwn {
		return nil, 0, fmt.Errorf("it has more than %d reports", maxOwn)
	}
	for i, e := range entries {
		if !e.Prefix.IsValid() || e.Prefix != e.Prefix.Masked() || (e.EVI == 0) != (e.EVIName == "") {
			return nil, 0, fmt.Errorf(
				"report %d needs a prefix without host bits, and evi and evi_name together or not at all", i+1)
		}
	}
	return entries, len(amendments), nil
}

func parseVersioned[T state | amendment](object []byte, into *T) error {
	var header struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(object, &header); err != nil {
		return err
	}
	if header.Version != stateVersion {
		return fmt.Errorf("it has version %d, and this agent reads version %d", header.Version, stateVersion)
	}
	return json.Unmarshal(object, into)
}

func amend(entries []Entry, lines string) ([]Entry, error) {
	amended := map[netip.Prefix][]Entry{}
	for line := range strings.Lines(lines) {
		if isTorn(line) {
			break
		}
		var change amendment
		if err := parseVersioned([]byte(line), &change); err != nil {
			return nil, fmt.Errorf("a line after its list of reports: %w", err)
		}
		amended[change.Prefix] = change.Reports
	}
	entries = slices.DeleteFunc(entries, func(e Entry) bool {
		_, replaced := amended[e.Prefix]
		return replaced
	})
	for _, reports := range amended {
		entries = append(entries, reports...)
	}
	return entries, nil
}

// isTorn recognises the amendment of a writer that died in it, and so never confirmed it.
func isTorn(line string) bool {
	written := strings.TrimRight(line, "\x00")
	begun := strings.HasPrefix(written, amendmentStart) || strings.HasPrefix(amendmentStart, written)
	return begun && !strings.HasSuffix(line, "\n")
}

// replace writes the file anew, atomically, and returns once that is durable.
func (f *stateFile) replace(entries []Entry) error {
	data, err := json.MarshalIndent(state{Version: stateVersion, Reports: entries}, "", "  ")
	if err != nil {
		return err
	}
	dir := filepath.Dir(f.path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	if err := renameio.WriteFile(f.path, append(data, '\n'), 0o640, renameio.WithTempDir(dir)); err != nil {
		return err
	}
	f.appended = 0
	f.amendable = true
	// The rename has happened, and not every file system can sync a directory.
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
	return nil
}

// tryAmend appends a prefix's reports durably. If it fails, the file must be replaced.
func (f *stateFile) tryAmend(prefix netip.Prefix, entries []Entry) bool {
	line, err := json.Marshal(amendment{Version: stateVersion, Prefix: prefix, Reports: entries})
	if err != nil || !f.amendable || f.appended+len(line) > maxStateSize/4 {
		return false
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return false
	}
	n, err := file.Write(append(line, '\n'))
	f.appended += n
	f.amendable = errors.Join(err, file.Sync(), file.Close()) == nil
	return f.amendable
}

// removeLeftovers deletes the temporary files of a writer that was killed.
// renameio names them with a dot, the file's name and a number.
func (f *stateFile) removeLeftovers() {
	dir := filepath.Dir(f.path)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		number, ours := strings.CutPrefix(entry.Name(), "."+filepath.Base(f.path))
		if ours && number != "" && strings.Trim(number, "0123456789") == "" {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}
