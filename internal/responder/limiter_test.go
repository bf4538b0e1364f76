package responder

import (
	"net/netip"
	"testing"
	"time"
)

func forged(i int) netip.Addr {
	return netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 12: byte(i >> 24), byte(i >> 16), byte(i >> 8), byte(i)})
}

func TestOneSourceIsHeldToItsRate(t *testing.T) {
	var l limiter
	l.setRates(1000, 20000)
	passed := 0
	for i := range 100_000 { // ten times the limit, for ten seconds
		now := time.Duration(i) * 100 * time.Microsecond
		if _, ok := l.allow(forged(1), true, now); ok {
			passed++
		}
		if i%20 != 0 {
			continue
		}
		if reason, ok := l.allow(forged(2), false, now); !ok {
			t.Fatalf("another source was refused at %s: %s", now, reason)
		}
	}
	if passed < 10_900 || passed > 11_000 {
		t.Errorf("%d passed; want ten seconds' worth and one burst", passed)
	}
}

func TestForgedSourcesCostOthersNothing(t *testing.T) {
	for name, sources := range map[string]int{"a subnet": 250, "ever new ones": 1 << 30} {
		t.Run(name, func(t *testing.T) {
			var l limiter
			l.setRates(1000, 20000)
			pe, controller := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("198.51.100.1")
			passed := 0
			for i := range 1_000_000 { // ten times the total, for five seconds
				now := time.Duration(i) * 5 * time.Microsecond
				if i%400 == 0 {
					if _, ok := l.allow(pe, true, now); !ok {
						t.Fatalf("a PE at 500 a second was refused at %s", now)
					}
				}
				if i%10_000 == 0 {
					if _, ok := l.allow(controller, false, now); !ok {
						t.Fatalf("a controller at 20 a second was refused at %s", now)
					}
				}
				if _, ok := l.allow(forged(i%sources), false, now); ok {
					passed++
				}
			}
			if passed > 6*20000 || len(l.due) > maxSources {
				t.Errorf("%d passed and %d sources are remembered", passed, len(l.due))
			}
		})
	}
}

func TestZeroIsNoLimit(t *testing.T) {
	var l limiter
	for range 100_000 {
		if reason, ok := l.allow(forged(1), false, 0); !ok {
			t.Fatal(reason)
		}
	}
}

func TestSightingsAreBoundedAndCounted(t *testing.T) {
	var s sightings
	id := func(i int) requestID { return requestID{forged(1), 7, uint32(i)} }
	for i := range 2 * maxSightings {
		s.add(id(i), sighting{vni: 10})
	}
	if _, ok := s.take(id(0)); ok || len(s.byID) != maxSightings {
		t.Errorf("%d are kept; the oldest too: %v", len(s.byID), ok)
	}
	s.add(id(maxSightings+5), sighting{vni: 10}) // a sequence number may repeat
	for i, want := range []bool{true, true, false} {
		if _, ok := s.take(id(maxSightings + 5)); ok != want {
			t.Errorf("copy %d: %v", i+1, ok)
		}
	}
}

func TestARequestThatGotNoNoticeIsOwnedUpTo(t *testing.T) {
	var l limits
	l.setRates(10, 0)
	notices := 0
	for range 2 * noticesPerSource {
		if l.allowNotice(forged(1), true, 0) {
			notices++
		}
	}
	if notices != noticesPerSource {
		t.Errorf("%d notices in an instant, want %d", notices, noticesPerSource)
	}
	if !l.droppedLately(forged(1), time.Second) || l.droppedLately(forged(2), time.Second) || l.droppedLately(forged(1), dropMemory) {
		t.Error("want the drops told to that source alone, and only for a while")
	}
}
