package history

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

const (
	formatName    = "lsp-ping-history"
	formatVersion = 1
	// MaxFileSize is the most bytes that the file ever has.
	MaxFileSize = 4 << 20
)

// A header is the first line of the file. Each further line is an [Event].
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

var errForeign = errors.New("it is no history of lsp-ping: remove it, or name another in history.file")

// decode returns the events that can be read, and counts the lines that cannot.
func decode(content []byte) (events []Event, damaged int, _ error) {
	first, rest, _ := bytes.Cut(content, []byte("\n"))
	var h header
	switch {
	case bytes.HasPrefix(encodeHeader(), bytes.TrimRight(content, "\x00")): // A crash can leave zeros.
		return nil, 0, nil
	case json.Unmarshal(first, &h) != nil, h.Format != formatName:
		return nil, 0, errForeign
	case h.Version != formatVersion:
		return nil, 0, fmt.Errorf("it has version %d, and this agent knows %d", h.Version, formatVersion)
	}
	for line := range bytes.Lines(rest) {
		var e Event
		if json.Unmarshal(line, &e) != nil || e.Time.IsZero() || e.Kind == "" {
			damaged++
			continue
		}
		events = append(events, e)
	}
	return events, damaged, nil
}

func encodeHeader() []byte {
	return fmt.Appendf(nil, "{\"format\":%q,\"version\":%d}\n", formatName, formatVersion)
}

// encodeLatest returns the lines of as many events as fit, and whether those are all.
func encodeLatest(events []Event, room int) ([]byte, bool) {
	var lines [][]byte
	for _, e := range slices.Backward(events) {
		line, _ := json.Marshal(e) // Only a year beyond 9999 fails, and leaves an empty line.
		room -= len(line) + 1
		if room < 0 {
			break
		}
		lines = append(lines, append(line, '\n'))
	}
	slices.Reverse(lines)
	return slices.Concat(lines...), room >= 0
}
