package netlinkfib

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
)

// loadAttempts bounds the dumps that Open takes of a kernel that keeps changing.
const loadAttempts = 2

// Open mirrors the network namespace of the calling thread and takes the first
// dump. Call [Mirror.Run] to keep it current, or [Mirror.Close] when done with it.
func Open(options Options) (*Mirror, error) {
	if options.MaxEntries < 0 || options.ReceiveBuffer < 0 || options.ConfirmInterval < 0 {
		return nil, errors.New("open the kernel mirror: " +
			"MaxEntries, ReceiveBuffer and ConfirmInterval must not be negative")
	}
	options.MaxEntries = cmp.Or(options.MaxEntries, DefaultMaxEntries)
	options.ReceiveBuffer = cmp.Or(options.ReceiveBuffer, DefaultReceiveBuffer)
	options.ConfirmInterval = cmp.Or(options.ConfirmInterval, DefaultConfirmInterval)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))

	m := &Mirror{options: options, state: stateOf(newReplica(0)), closed: make(chan struct{})}
	m.state.lock = &m.lock
	m.state.outOfDate = allStreams
	m.close = sync.OnceValue(m.shutDown)
	if err := m.start(); err != nil {
		return nil, errors.Join(fmt.Errorf("read the kernel's tables: %w", err), m.Close())
	}
	return m, nil
}

func (m *Mirror) start() error {
	socket, err := openRequestSocket()
	if err != nil {
		return err
	}
	m.questioner = newQuestioner(socket)
	m.sysctlFiles = openSysctlFiles()
	m.silentSysctls.Store(m.sysctlFiles.read())
	m.resources = append(m.resources, socket, m.sysctlFiles)

	// The FDB is slow to dump, so the other streams begin after it.
	if err := m.follow(&fdbEvents, &floodEvents); err != nil {
		return err
	}
	return m.follow(&linkEvents, &routeEvents, &neighborEvents)
}

// follow subscribes to streams and takes their first dump, of each table once.
func (m *Mirror) follow(streams ...*stream) error {
	var pending []*follower
	for _, stream := range streams {
		f, err := m.newFollower(stream)
		if err != nil {
			return err
		}
		if stream.id == linkStream {
			m.links = f
		}
		pending = append(pending, f)
	}
	m.followers = append(m.followers, pending...)
	for attempt := 0; attempt < loadAttempts && len(pending) > 0; attempt++ {
		if err := load(pending); err != nil {
			return err
		}
		// Events from before a loss must not be replayed over another dump.
		pending = slices.DeleteFunc(pending, func(f *follower) bool { return !f.outOfDate || !f.drained })
	}
	return nil
}

func (m *Mirror) newFollower(stream *stream) (*follower, error) {
	events, err := openEventSocket(stream, m.options.ReceiveBuffer)
	if err != nil {
		return nil, fmt.Errorf("subscribe to netlink events of %s: %w", stream.name, err)
	}
	m.resources = append(m.resources, events.conn)
	dumps, err := openRequestSocket()
	if err != nil {
		return nil, err
	}
	m.resources = append(m.resources, dumps)
	return &follower{
		mirror: m, stream: stream, events: events, dumps: dumps, replica: newReplica(m.options.MaxEntries),
		schedule: schedule{outOfDate: true}, syncs: make(chan chan struct{}),
	}, nil
}

func load(followers []*follower) error {
	var dumps []*dump
	for _, f := range followers {
		dumps = append(dumps, f.beginResync())
	}
	if err := followers[0].dumps.fill(dumps...); err != nil {
		return err
	}
	for i, f := range followers {
		for f.resync != nil {
			if err := f.step(dumps[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close stops the mirror and closes its sockets. The last state stays
// readable, marked stale.
func (m *Mirror) Close() error { return m.close() }

func (m *Mirror) shutDown() error {
	close(m.closed)
	m.update(func(s *State) {
		s.outOfDate = allStreams
		m.linkRepair.follow(false)
	})
	var err error
	for _, resource := range m.resources {
		err = errors.Join(err, resource.Close())
	}
	return err
}

func (m *Mirror) isClosed() bool {
	select {
	case <-m.closed:
		return true
	default:
		return false
	}
}
