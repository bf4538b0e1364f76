package netlinkfib

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/time/rate"
)

// While a stream is being dumped again, which for a large FDB takes many seconds,
// queries ask the kernel for the few entries that they need.

const (
	// questionRate bounds the questions of a second, and questionBurst those at once.
	questionRate  = 5000
	questionBurst = 1000
	// entriesPerQuestion is how many entries of a dump count as one question.
	entriesPerQuestion = 64
	// maxQuestionsPerRead keeps a scan of a whole table from starving the verdicts.
	maxQuestionsPerRead = 256
	// smallTable is the most entries of a routing table or device that are dumped for a query.
	smallTable = 8192
	// answerLifetime is how long an answer is used again.
	answerLifetime = 50 * time.Millisecond
)

// questioner asks the kernel, at a bounded rate.
type questioner struct {
	socket requestSocket
	budget *rate.Limiter

	mu      sync.Mutex
	answers map[request]*replica
	expiry  time.Time
}

func newQuestioner(socket requestSocket) *questioner {
	// Only so does the kernel dump one table alone. One that refuses sends all, which is as true.
	_ = unix.SetsockoptInt(socket.handle.Socket.GetFd(), unix.SOL_NETLINK, unix.NETLINK_GET_STRICT_CHK, 1)
	return &questioner{socket: socket, budget: rate.NewLimiter(questionRate, questionBurst)}
}

// answer returns what the kernel says to a request, or nil. It counts a question that was not asked lately.
func (q *questioner) answer(r request, asked *atomic.Int32) *replica {
	q.mu.Lock()
	defer q.mu.Unlock()
	if time.Now().After(q.expiry) {
		q.answers = map[request]*replica{}
		q.expiry = time.Now().Add(answerLifetime)
	}
	if answer, known := q.answers[r]; known {
		return answer
	}
	if asked.Add(1) > maxQuestionsPerRead || !q.budget.Allow() {
		return nil
	}
	q.answers[r] = q.fetch(r)
	return q.answers[r]
}

func (q *questioner) fetch(r request) *replica {
	answer := newReplica(2 * smallTable)
	answer.paths.asDumped = true
	entries := 0
	take := func(msg message) {
		entries++
		answer.take(msg)
	}
	err := q.socket.ask(r, take)
	if err == nil && answer.objects.hasUnknown() {
		err = q.socket.ask(allNextHops, take)
	}
	q.budget.ReserveN(time.Now(), min(entries/entriesPerQuestion, questionBurst))
	if err != nil && !errors.Is(err, unix.ENOENT) || answer.incomplete() {
		return nil
	}
	return answer
}

// inquiry is the questions of one call of Read.
type inquiry struct {
	questioner *questioner
	asked      atomic.Int32
	failed     atomic.Bool // an answer came from a replica that is out of date
}

// doubts reports whether queries must ask the kernel instead of a stream's replica.
func (s *State) doubts(stream streamSet) bool { return s.inquiry != nil && s.outOfDate&stream != 0 }

// relyOn notes that an answer rests on a stream's replica alone.
func (s *State) relyOn(stream streamSet) {
	if s.doubts(stream) {
		s.inquiry.failed.Store(true)
	}
}

// ask returns the kernel's answer, or else the doubted replica.
func (s *State) ask(r request, doubted *replica) *replica {
	if answer := s.inquiry.questioner.answer(r, &s.inquiry.asked); answer != nil {
		return answer
	}
	s.inquiry.failed.Store(true)
	return doubted
}

// confirm serves the searches that the kernel cannot be asked to make. It looks up
// again what found[start:] holds; that nothing is to be found stays in doubt.
func confirm[T any](s *State, stream streamSet, found []T, start int, lookUp func(T) (T, bool)) []T {
	if !s.doubts(stream) {
		return found
	}
	confirmed := found[:start]
	for _, entry := range found[start:] {
		if current, ok := lookUp(entry); ok {
			confirmed = append(confirmed, current)
		}
	}
	if len(confirmed) == start {
		s.relyOn(stream)
	}
	return confirmed
}
