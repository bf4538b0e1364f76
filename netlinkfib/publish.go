package netlinkfib

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// restFactor is how many times as long as a change of the topology took it is
	// then left alone, up to maxRest. With a single VXLAN device, each VLAN that is
	// added renews all tunnels.
	restFactor = 8
	maxRest    = 50 * time.Millisecond
)

// update changes the state, and with it what the state says of the stream.
func (f *follower) update(change func(*State)) {
	m := f.mirror
	m.update(func(s *State) {
		change(s)
		outOfDate := f.outOfDate || f.replica.routes.ambiguous || m.isClosed()
		s.outOfDate.set(f.stream.id, outOfDate)
		s.incomplete.set(f.stream.id, f.replica.incomplete())
		if f.stream.id == linkStream {
			m.linkRepair.follow(outOfDate && !m.isClosed())
		}
	})
}

// publish shows what has changed in the replica to queries, observers and subscribers.
func (f *follower) publish() {
	m := f.mirror
	if f.stream.id == linkStream {
		f.publishLinks()
	}
	if changes := f.replica.bridged.takeChanges(); len(changes) > 0 {
		m.update(func(s *State) { s.rememberFormerPorts(changes) })
		m.reportFDB(changes)
	}
	m.subscribers.notify(f.replica.changed & f.stream.changes)
	f.replica.changed = 0
	f.replica.devices.forgetChanges()

	incomplete := f.replica.incomplete()
	if incomplete && !f.warned {
		f.update(func(*State) {})
		m.options.Logger.Warn("the kernel mirror is incomplete: a table is full or a message was unreadable",
			"tables", f.stream.name, "max_entries", m.options.MaxEntries)
	}
	f.warned = incomplete
}

// publishLinks brings the topology and the rules up to date.
func (f *follower) publishLinks() {
	m := f.mirror
	devices := f.replica.devices
	if devices.setSilentSysctls(*m.silentSysctls.Load()) {
		f.replica.changed |= ChangeLinks
	}
	if f.replica.rules.outdated {
		f.readRules()
	}
	if f.replica.changed == 0 {
		return
	}
	var rebuilt *topology
	var changes []linkChange
	if devices.allChanged {
		rebuilt = newTopology(devices)
		changes = rebuilt.changesSince(m.state.topology)
	}
	f.update(func(s *State) {
		s.rules = f.replica.rules
		if rebuilt != nil {
			s.topology = rebuilt
			return
		}
		began := time.Now()
		changes = s.topology.revise(devices)
		f.restUntil = time.Now().Add(min(restFactor*time.Since(began), maxRest))
	})
	m.reportLinks(changes)
}

// readRules reads all rules after any event of theirs, which cannot tell twins apart.
func (f *follower) readRules() {
	m := f.mirror
	fresh := newReplica(m.options.MaxEntries)
	fresh.rules.outdated = false
	if err := m.questioner.socket.ask(allRules, fresh.take); err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		f.replica.rules.outdated = false
		f.lose(&m.resyncs.Retry, fmt.Errorf("dump rules: %w", err))
		return
	}
	f.replica.rules = fresh.rules
	f.replica.changed |= ChangeRoutes
}
