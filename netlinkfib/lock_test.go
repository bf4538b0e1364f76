package netlinkfib

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func fixedMirror() *Mirror { return &Mirror{state: NewState(Tables{})} }

func TestReadNestsWhileAWriterWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := fixedMirror()
		var writer sync.WaitGroup
		m.Read(func(*State) {
			writer.Go(func() { m.update(func(*State) {}) })
			synctest.Wait()
			for range 1000 {
				m.Read(func(s *State) {
					if s.Generation() != 0 {
						t.Error("the state changed under a reader")
					}
				})
			}
		})
		writer.Wait()
	})
}

func TestOverlappingReadersDoNotStarveAWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := fixedMirror()
		var readers sync.WaitGroup
		for range 3 {
			readers.Go(func() {
				for m.Stats().Generation == 0 {
					m.Read(func(*State) { time.Sleep(30 * time.Millisecond) })
				}
			})
			time.Sleep(10 * time.Millisecond)
		}
		began := time.Now()
		m.update(func(*State) {})
		if waited := time.Since(began); waited > 200*time.Millisecond {
			t.Errorf("the writer waited %v", waited)
		}
		readers.Wait()
	})
}

func TestPanicEndsARead(t *testing.T) {
	m := fixedMirror()
	defer func() {
		if recover() == nil || !m.lock.held.TryLock() {
			t.Error("the panic was swallowed, or the state is still held")
		}
	}()
	m.Read(func(*State) { panic("a bug in a caller") })
}
