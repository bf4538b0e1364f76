package netlinkfib

import "github.com/lsp-ping/lsp-ping/evpn"

// minFormerPorts is how many of the latest deletions are remembered at least; twice as many at most.
const minFormerPorts = 8192

type formerPorts struct{ recent, older map[evpn.MAC]bridgeEntry }

func (p *formerPorts) remember(entry FDBEntry) {
	if p.recent == nil || len(p.recent) == minFormerPorts {
		p.older = p.recent
		p.recent = map[evpn.MAC]bridgeEntry{}
	}
	p.recent[entry.MAC] = storedFDBEntry(entry)
}

func (s *State) rememberFormerPorts(changes []fdbChange) {
	for _, change := range changes {
		gone := change.before
		if change.after != (FDBEntry{}) || gone.Local {
			continue
		}
		// The port itself may have gone.
		if port := s.Link(gone.Port); (port == nil || !port.IsTunnel()) && s.consults(storedFDBEntry(gone)) {
			s.formerPorts.remember(gone)
		}
	}
}

// FormerPort returns the entry that a MAC last had on a port of this host, if it
// is among the latest few thousand that were deleted. The kernel deletes a port's
// entries when it goes down or leaves a VLAN, which is when they are wanted.
func (s *State) FormerPort(mac evpn.MAC) (FDBEntry, bool) {
	entry, ok := s.formerPorts.recent[mac]
	if !ok {
		entry, ok = s.formerPorts.older[mac]
	}
	if !ok {
		return FDBEntry{}, false
	}
	return entry.export(mac), true
}
