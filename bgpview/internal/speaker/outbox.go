package speaker

import (
	"hash/maphash"
	"sync"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// Source tells an Outbox what its peer should have.
type Source[K comparable] interface {
	// Announcement returns the UPDATE for a route, or nil if the peer is not
	// to have it.
	Announcement(K) *message.Update
	Withdrawal(K) *message.Update
}

// Outbox is the Adj-RIB-Out of one session. It queues keys, not messages, so
// a slow peer costs no more than the table's size and gets the latest state.
// Marking never blocks, and may be done under the Source's lock.
type Outbox[K comparable] struct {
	source Source[K]
	send   func(*message.Update) error
	seed   maphash.Seed

	// flushing orders the messages of concurrent flushes.
	flushing sync.Mutex

	mu      sync.Mutex
	dirty   map[K]struct{}
	sent    map[K]uint64 // a hash of the last announcement
	current *K           // the key that is being sent
	running bool
	closed  bool
}

// NewOutbox returns an empty Outbox. An error from send closes it.
func NewOutbox[K comparable](source Source[K], send func(*message.Update) error) *Outbox[K] {
	return &Outbox[K]{source: source, send: send, seed: maphash.MakeSeed(), dirty: map[K]struct{}{}, sent: map[K]uint64{}}
}

// Changed queues a route whose announcement may differ from the last.
func (o *Outbox[K]) Changed(key K) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.mark(key)
}

// Removed queues the withdrawal of a route, if the peer has it.
func (o *Outbox[K]) Removed(key K) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if _, has := o.sent[key]; has || o.current != nil && *o.current == key {
		o.mark(key)
	} else {
		delete(o.dirty, key)
	}
}

// Resend queues again the routes that the peer has and that match.
func (o *Outbox[K]) Resend(match func(K) bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for key := range o.sent {
		if match(key) {
			o.sent[key] = 0
			o.mark(key)
		}
	}
}

// Close drops the queue. A send in progress ends with its session.
func (o *Outbox[K]) Close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	clear(o.dirty)
}

func (o *Outbox[K]) mark(key K) {
	if o.closed {
		return
	}
	o.dirty[key] = struct{}{}
	if !o.running {
		o.running = true
		go o.Flush()
	}
}

// Flush returns when all that was queued has been sent. It must not be called
// under the Source's lock.
func (o *Outbox[K]) Flush() {
	o.flushing.Lock()
	defer o.flushing.Unlock()
	for keys := o.queued(); len(keys) > 0; keys = o.queued() {
		for _, key := range keys {
			if !o.take(key) {
				continue
			}
			if update := o.settle(key, o.source.Announcement(key)); update != nil && o.send(update) != nil {
				o.Close()
			}
		}
	}
}

func (o *Outbox[K]) queued() []K {
	o.mu.Lock()
	defer o.mu.Unlock()
	keys := make([]K, 0, len(o.dirty))
	for key := range o.dirty {
		keys = append(keys, key)
	}
	o.running = len(keys) > 0
	return keys
}

func (o *Outbox[K]) take(key K) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	_, queued := o.dirty[key]
	if queued {
		delete(o.dirty, key)
		o.current = &key
	}
	return queued
}

// settle records what the peer will have, and returns the UPDATE that brings
// that about, if any.
func (o *Outbox[K]) settle(key K, announcement *message.Update) *message.Update {
	var wire []byte
	if announcement != nil {
		// What does not fit a message cannot be announced, and leaves wire empty.
		wire, _ = message.Append(nil, announcement, message.Options{})
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.current = nil
	previous, has := o.sent[key]
	if len(wire) == 0 {
		if !has {
			return nil
		}
		delete(o.sent, key)
		return o.source.Withdrawal(key)
	}
	if o.sent[key] = maphash.Bytes(o.seed, wire); has && o.sent[key] == previous {
		return nil
	}
	return announcement
}
