package speaker

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// medTable announces each key with a MED.
type medTable struct {
	sync.Mutex
	meds map[int]uint32
}

func (m *medTable) set(o *Outbox[int], key int, med uint32) {
	m.Lock()
	defer m.Unlock()
	if m.meds[key] = med; med == 0 {
		delete(m.meds, key)
		o.Removed(key)
	} else {
		o.Changed(key)
	}
}

func (m *medTable) Announcement(key int) *message.Update {
	m.Lock()
	defer m.Unlock()
	if m.meds[key] == 0 {
		return nil
	}
	return &message.Update{Attributes: attributes{MED: m.meds[key], HasMED: true}, Reach: []message.NLRI{{Family: message.IPv4Unreachability, Data: []byte{0}}}}
}

func (*medTable) Withdrawal(int) *message.Update { return &message.Update{} }

func TestAStalledPeerGetsOnlyTheLatestState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sent []uint32
		table, reading := &medTable{meds: map[int]uint32{}}, make(chan struct{})
		outbox := NewOutbox(table, func(u *message.Update) error {
			<-reading
			sent = append(sent, u.Attributes.MED)
			return nil
		})
		table.set(outbox, 0, 1)
		synctest.Wait()
		for i := range 1000 {
			table.set(outbox, 0, uint32(i+1))
			table.set(outbox, i+1, 7)
			table.set(outbox, i+1, 0)
		}
		if len(outbox.dirty) != 1 {
			t.Errorf("%d keys are queued", len(outbox.dirty))
		}
		close(reading)
		for _, med := range []uint32{1000, 1000, 0, 0} {
			table.set(outbox, 0, med)
			synctest.Wait()
		}
		if want := []uint32{1, 1000, 0}; !slices.Equal(sent, want) {
			t.Errorf("sent %v, want %v", sent, want)
		}
	})
}
