package report

import (
	"fmt"
	"net/netip"
	"slices"
)

// amendAbove is the number of reports above which a change is appended to the state file.
const amendAbove = 100

// restore takes the operator's reports from the state file. While origination
// is off, they rest there.
func (s *Service) restore() {
	s.file = stateFile{path: s.settings.StateFile}
	var entries []Entry
	s.loadError = nil
	if s.settings.Originate {
		entries, s.loadError = s.file.load()
	}
	if s.loadError != nil {
		s.log.Error("cannot restore the saved reports: none can be changed until the file is repaired or removed",
			"error", s.loadError)
		return
	}
	restored := map[netip.Prefix][]record{}
	for _, entry := range entries {
		r := record{Entry: entry}
		known := s.own.manual[entry.Prefix]
		if i := slices.IndexFunc(known, entry.replaces); i >= 0 && entry.Time.Equal(known[i].Time) {
			r.made = known[i].made
		}
		if err := s.RIB.Check(entry.own()); err != nil {
			s.log.Warn("a saved report is kept but not announced", "prefix", entry.Prefix, "error", err)
		}
		restored[entry.Prefix] = append(restored[entry.Prefix], r)
	}
	s.own.manual = restored
	s.own.manualCount = len(entries)
}

// commit replaces the operator's reports for a prefix: on disk, and then in BGP.
func (s *Service) commit(prefix netip.Prefix, records []record) error {
	before := s.own.manual[prefix]
	s.own.setManual(prefix, records)
	amended := s.own.manualCount > amendAbove && s.file.tryAmend(prefix, entriesOf(records))
	if !amended {
		if err := s.file.replace(s.own.manualEntries()); err != nil {
			s.own.setManual(prefix, before)
			return fmt.Errorf("%w: %w", ErrStorage, err)
		}
	}
	s.own.announce(prefix)
	return nil
}
