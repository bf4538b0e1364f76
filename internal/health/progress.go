package health

import (
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const progressInterval = 100 * time.Millisecond

// Progress tells how many probes of a check have ended.
type Progress struct {
	Done   int `json:"done"`
	Failed int `json:"failed"`
	Total  int `json:"total"`
}

// A tally tells of the progress of all jobs: at the start, now and then, and at the end.
type tally struct {
	mu sync.Mutex
	Progress
	emit  func(Progress)
	often rate.Sometimes
}

func newTally(total int, emit func(Progress)) *tally {
	t := &tally{Progress: Progress{Total: total}, emit: emit, often: rate.Sometimes{Interval: progressInterval}}
	t.tell()
	return t
}

func (t *tally) add(ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.Done++
	if !ok {
		t.Failed++
	}
	if t.Done == t.Total {
		t.tell()
	} else {
		t.often.Do(t.tell)
	}
}

// repeat shows that the check goes on, though no job has ended.
func (t *tally) repeat() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.often.Do(t.tell)
}

func (t *tally) tell() {
	if t.emit != nil {
		t.emit(t.Progress)
	}
}
