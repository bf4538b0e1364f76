package netlinkfib

// State is the kernel's forwarding state. That of a [Mirror] must not be used
// after [Mirror.Read] has returned.
type State struct {
	topology *topology
	rules    *ruleTable
	// Each of these is kept by a stream. That of ARP has ND too.
	routing, arp, fdb, floods *replica
	formerPorts               *formerPorts

	lock       *stateLock // of its Mirror, if it has one
	generation uint64
	outOfDate  streamSet
	incomplete streamSet
	// inquiry is set in the copy that a call of Read gets while a stream is out of date.
	inquiry *inquiry
}

// stateOf returns the state that one replica holds all of.
func stateOf(rep *replica) *State {
	s := &State{
		topology: newTopology(rep.devices), rules: rep.rules, routing: rep, arp: rep, fdb: rep, floods: rep,
		formerPorts: &formerPorts{},
	}
	s.adoptRoutedVNIs()
	return s
}

// Read calls f with the state, so that a fixed State can stand in for a [Mirror].
func (s *State) Read(f func(*State)) { f(s) }

// Generation returns a number that grows whenever the state may have changed.
func (s *State) Generation() uint64 { return s.generation }

// Stale reports whether answers may be out of date: events were lost or
// ambiguous and the new dump is not finished, or the mirror has stopped.
//
// Within [Mirror.Read] it speaks of the answers given so far, so ask it last:
// queries that needed no such table, or that the kernel itself has answered,
// leave it false.
func (s *State) Stale() bool {
	if s.inquiry != nil {
		return s.inquiry.failed.Load()
	}
	return s.outOfDate != 0
}

// Incomplete reports whether entries were left out, because a table reached
// [Options.MaxEntries] or a message was unreadable. What is absent from the
// state may then exist in the kernel.
func (s *State) Incomplete() bool { return s.incomplete != 0 }

// Sizes counts the entries of each table.
type Sizes struct {
	Links, Addresses, Tunnels      int
	FDBEntries, Remotes, Neighbors int
	Routes, NextHopObjects, Labels int
}

func (s *State) sizes() Sizes {
	sizes := s.routing.sizes()
	sizes.Links = len(s.topology.links.items)
	sizes.Addresses = s.topology.addresses
	sizes.Tunnels = len(s.topology.tunnels.items)
	sizes.FDBEntries = s.fdb.bridged.used
	sizes.Neighbors = s.arp.neighbors.used
	sizes.Remotes = 0
	for _, table := range s.remoteTables() {
		sizes.Remotes += table.used
	}
	return sizes
}
