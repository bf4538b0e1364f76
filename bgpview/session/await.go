package session

import (
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

const (
	// quietTime without an announcement ends a table that gets no End-of-RIB marker.
	quietTime = 3 * time.Second
	// answerTime is how long a peer may take to start on such a table.
	answerTime = 30 * time.Second
	// maxTableTime ends any table, so that stale routes cannot stay for ever.
	maxTableTime = 6 * time.Minute
)

// awaitedTables tracks the families that the peer has not finished sending.
type awaitedTables struct {
	mu     sync.Mutex
	tables []awaitedTable
}

type awaitedTable struct {
	family  message.Family
	marked  bool // the peer will send End-of-RIB
	started time.Time
	latest  time.Time // of the last announcement
}

func awaitTables(s *Session, now time.Time) *awaitedTables {
	a := &awaitedTables{}
	for _, family := range s.Families {
		a.tables = append(a.tables, awaitedTable{family: family, marked: s.Open.GracefulRestart != nil, started: now})
	}
	return a
}

func (a *awaitedTables) awaitRefresh(family message.Family, now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !slices.ContainsFunc(a.tables, func(t awaitedTable) bool { return t.family == family }) {
		a.tables = append(a.tables, awaitedTable{family: family, started: now})
	}
}

func (a *awaitedTables) heard(runs []message.NLRI, now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := range a.tables {
		for _, run := range runs {
			if a.tables[i].family == run.Family {
				a.tables[i].latest = now
			}
		}
	}
}

func (a *awaitedTables) complete(family message.Family) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tables = slices.DeleteFunc(a.tables, func(t awaitedTable) bool { return t.family == family })
}

// overdue removes and returns the families that now count as complete.
func (a *awaitedTables) overdue(now time.Time) (families []message.Family) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tables = slices.DeleteFunc(a.tables, func(t awaitedTable) bool {
		if t.overdue(now) {
			families = append(families, t.family)
		}
		return t.overdue(now)
	})
	return families
}

func (t awaitedTable) overdue(now time.Time) bool {
	switch waited := now.Sub(t.started); {
	case t.marked || waited >= maxTableTime:
		return waited >= maxTableTime
	case t.latest.IsZero():
		return waited >= answerTime
	}
	return now.Sub(t.latest) >= quietTime
}
