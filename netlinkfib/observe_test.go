package netlinkfib_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func TestObserverHearsOfEachChange(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	var mu sync.Mutex
	var heard []string
	hear := func(what ...any) {
		mu.Lock()
		defer mu.Unlock()
		heard = append(heard, fmt.Sprint(what...))
	}
	cancel := k.Observe(netlinkfib.Observer{
		Link: func(_ *state, before, after *netlinkfib.Link) {
			if before != nil && after != nil && before.Up != after.Up {
				hear(after.Name, " up ", after.Up)
			}
		},
		FDB: func(_ *state, before, after netlinkfib.FDBEntry) {
			if (before.MAC == mac(1) || after.MAC == mac(1)) && before.VLAN+after.VLAN == 0 {
				hear(before.Port, " to ", after.Port)
			}
		},
	})
	ac, vx10 := k.Index("ac"), k.Index("vx10")
	k.Do(`for port in ac ac vx10; do bridge fdb replace 02:00:00:00:00:01 dev $port master static; done
		bridge fdb del 02:00:00:00:00:01 dev vx10 master`)
	k.Do("ip link set e1 down")
	cancel()
	k.Do("ip link set e1 up")
	want := []string{fmt.Sprint("0 to ", ac), fmt.Sprint(ac, " to ", vx10), fmt.Sprint(vx10, " to 0"), "e1 up false"}
	if !slices.Equal(heard, want) {
		t.Errorf("heard %q, want %q", heard, want)
	}
}

func TestFormerPortOutlivesItsEntryAndAnOverflow(t *testing.T) {
	k := newPE(t, netlinkfib.Options{ReceiveBuffer: 64 << 10})
	k.Do("bridge link set dev ac learning on; bridge fdb add 02:00:00:00:00:01 dev vx10 master static")
	fill(t, k, "bridge", 3000, func(i int) string { return fmt.Sprintf("fdb add %s dev ac master dynamic", mac(100+i)) })
	k.Agree()
	k.Read(func(*state) { // which keeps the mirror from reading
		labtest.Shell(t, k.Namespace, "bridge fdb del 02:00:00:00:00:01 dev vx10 master; ip link set ac down")
	})
	ac := k.Index("ac")
	mirrortest.Expect(k, "MACs that were on the port", 3000, func(s *state) (count int) {
		for i := range 3100 {
			if entry, ok := s.FormerPort(mac(i)); ok && entry.Port == ac {
				count++
			} else if ok {
				t.Errorf("%+v was on no port of this host", entry)
			}
		}
		return count
	})
	if k.Stats().Resyncs.Overflow == 0 {
		t.Error("no events were lost")
	}
}
