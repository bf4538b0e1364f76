package netlinkfib

import (
	"sync"
	"sync/atomic"
	"time"
)

// A writer's turn at the head of the queue doubles between these.
const (
	firstTurn   = time.Millisecond
	longestTurn = 256 * time.Millisecond
)

// stateLock is a readers-writer lock whose readers may nest, and may take it in
// any order with other locks. A sync.RWMutex holds new readers back for as long
// as a writer waits, which is for ever if an earlier reader waits for them.
// Here they are held back only for a turn, and then have a turn of their own.
type stateLock struct {
	held    sync.RWMutex // never waited for by a writer
	writers sync.Mutex
	// turnOver is closed when the waiting writer lets readers pass again.
	turnOver atomic.Pointer[chan struct{}]
	// readerLeft is signalled while a writer waits.
	readerLeft atomic.Pointer[chan struct{}]
	// slowReaders copy whole tables. No query is held back behind them.
	slowReaders atomic.Int32
}

func (l *stateLock) beginRead() {
	if turnOver := l.turnOver.Load(); turnOver != nil {
		<-*turnOver
	}
	l.held.RLock()
}

func (l *stateLock) endRead() {
	l.held.RUnlock()
	if readerLeft := l.readerLeft.Load(); readerLeft != nil {
		signal(*readerLeft)
	}
}

func (l *stateLock) beginWrite() {
	l.writers.Lock()
	if l.held.TryLock() {
		return
	}
	readerLeft := make(chan struct{}, 1)
	l.readerLeft.Store(&readerLeft)
	defer l.readerLeft.Store(nil)
	turn := firstTurn
	for !l.takeAheadOfReaders(readerLeft, turn) && !l.take(readerLeft, turn) {
		turn = min(2*turn, longestTurn)
	}
}

func (l *stateLock) endWrite() {
	l.held.Unlock()
	l.writers.Unlock()
}

func (l *stateLock) takeAheadOfReaders(readerLeft <-chan struct{}, turn time.Duration) bool {
	if l.slowReaders.Load() > 0 {
		return false
	}
	turnOver := make(chan struct{})
	l.turnOver.Store(&turnOver)
	defer close(turnOver)
	defer l.turnOver.Store(nil)
	return l.take(readerLeft, turn)
}

// take waits for a moment without readers, and reports whether one came in time.
func (l *stateLock) take(readerLeft <-chan struct{}, patience time.Duration) bool {
	timeout := time.NewTimer(patience)
	defer timeout.Stop()
	for !l.held.TryLock() {
		select {
		case <-readerLeft:
		case <-timeout.C:
			return false
		}
	}
	return true
}

// signal wakes the receiver of a channel with room for one, unless that is pending.
func signal(channel chan<- struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}
