package bgpview

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// hash identifies a key; 0 is no key. Keys are not stored: two that share a
// hash share a list, and whoever walks a list compares the records.
type hash uint64

// hashSeed keeps a peer from choosing routes that collide.
var hashSeed = hash(rand.Uint64())

func (h hash) with(word uint64) hash {
	high, low := bits.Mul64(uint64(h)^word, 0x9e3779b97f4a7c15)
	high, low = bits.Mul64(high^low, uint64(hashSeed)|1<<63|1)
	return hash(high ^ low)
}

func (h hash) withBytes8(b []byte) hash { return h.with(binary.LittleEndian.Uint64(b)) }

func (h hash) withAddress(a *address) hash {
	return (h + hash(a.bits)).withBytes8(a.octets[:]).withBytes8(a.octets[8:])
}

// heads maps hashes to the first records of lists. It takes 11 to 16 bytes an
// entry, half of a Go map, and is split so that growing it pauses only briefly.
type heads [256]headShard

// headShard is a table with linear probing, at most three quarters full.
type headShard struct {
	slots []headSlot
	used  int
}

type headSlot struct {
	tag   uint32
	first recordID
}

func (t *heads) shard(h hash) (*headShard, uint32) { return &t[uint8(h)], uint32(h >> 32) }

func (s *headShard) home(tag uint32) int { return int(uint64(tag) * uint64(len(s.slots)) >> 32) }

func (s *headShard) after(i int) int {
	if i++; i == len(s.slots) {
		return 0
	}
	return i
}

// position returns the slot that has the tag, or the free one where it belongs.
func (s *headShard) position(tag uint32) int {
	i := s.home(tag)
	for s.slots[i].first != 0 && s.slots[i].tag != tag {
		i = s.after(i)
	}
	return i
}

func (t *heads) get(h hash) recordID {
	s, tag := t.shard(h)
	if s.used == 0 {
		return 0
	}
	return s.slots[s.position(tag)].first
}

// claim returns the place of a list's first record. If that holds 0, the caller must fill it.
func (t *heads) claim(h hash) *recordID {
	s, tag := t.shard(h)
	if 4*(s.used+1) > 3*len(s.slots) {
		s.grow()
	}
	slot := &s.slots[s.position(tag)]
	if slot.first == 0 {
		slot.tag = tag
		s.used++
	}
	return &slot.first
}

func (s *headShard) grow() {
	old := s.slots
	s.slots = slices.Grow([]headSlot(nil), max(8, len(old)+len(old)/2))
	s.slots = s.slots[:cap(s.slots)]
	for _, slot := range old {
		if slot.first != 0 {
			s.slots[s.position(slot.tag)] = slot
		}
	}
}

// replace makes next the first record of a list, if old is. With next 0 the list is gone.
func (t *heads) replace(h hash, old, next recordID) {
	s, tag := t.shard(h)
	switch i := s.position(tag); {
	case s.slots[i].first != old:
	case next != 0:
		s.slots[i].first = next
	default:
		s.vacate(i)
	}
}

// vacate empties a slot and moves up the entries that had probed past it.
func (s *headShard) vacate(hole int) {
	if s.used--; s.used == 0 {
		s.slots = nil
		return
	}
	distance := func(from, to int) int {
		if to < from {
			return to - from + len(s.slots)
		}
		return to - from
	}
	for i := s.after(hole); s.slots[i].first != 0; i = s.after(i) {
		if distance(s.home(s.slots[i].tag), i) >= distance(hole, i) {
			s.slots[hole], hole = s.slots[i], i
		}
	}
	s.slots[hole] = headSlot{}
}
