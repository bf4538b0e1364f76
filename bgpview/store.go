package bgpview

// crowdedAbove is the length above which a key's list gets narrower ones.
const crowdedAbove = 8

// store holds the records and their indexes. Every list is a ring, with own
// routes before the others unless it is sorted by mobility sequence. The view's lock guards it.
type store struct {
	slab
	paths   pathPool
	indexes [indexCount]heads
	// prefixLengths counts routes by kind, IP version and length, so that a
	// longest match tries only the lengths in use.
	prefixLengths [Unicast - IPPrefix + 1][2][129]uint32
}

func (s *store) pathOf(r *record) *sharedPath { return s.paths.byID[r.path] }

func (s *store) lengthCounts(n *nlri) *[129]uint32 {
	return &s.prefixLengths[n.kind-IPPrefix][n.ip.bits/128]
}

// find returns the record that a peer holds for n's key, or 0.
func (s *store) find(n *nlri, peer *peerState) recordID {
	first := s.indexes[byIdentity].get(n.identityKey(peer.id))
	for id := first; id != 0; id = s.next(id, byIdentity, first) {
		if r := s.at(id); r.identity() == n.identity() && s.pathOf(r).source.peer == peer {
			return id
		}
	}
	return 0
}

// next steps along a ring, and returns 0 at its end.
func (s *store) next(id recordID, i index, first recordID) recordID {
	if next := s.linkOf(id, i).next; next != first {
		return next
	}
	return 0
}

func (s *store) insert(n *nlri, path *sharedPath) {
	id := s.allocate()
	*s.at(id) = record{nlri: *n, path: path.id, own: path.own}
	path.routes++
	s.tally(n, path, 1)
	s.link(id, byIdentity, n.identityKey(path.source.peer.id))
	s.enter(id)
}

// overwrite gives a record new contents under the same key.
func (s *store) overwrite(id recordID, n *nlri, path *sharedPath) {
	r := s.at(id)
	old := s.pathOf(r)
	s.leave(id)
	s.tally(&r.nlri, old, -1)
	r.nlri, r.path, r.own = *n, path.id, path.own
	path.routes++
	s.tally(&r.nlri, path, 1)
	s.paths.release(old)
	s.enter(id)
}

func (s *store) remove(id recordID) {
	r := s.at(id)
	path := s.pathOf(r)
	s.leave(id)
	s.unlink(id, byIdentity, r.identityKey(path.source.peer.id))
	s.tally(&r.nlri, path, -1)
	s.paths.release(path)
	s.release(id)
}

func (s *store) tally(n *nlri, path *sharedPath, delta int) {
	path.source.routes += delta
	switch {
	case n.kind.hasPrefix():
		s.lengthCounts(n)[n.prefixBits] += uint32(delta)
	case n.kind == InclusiveMulticast:
		s.paths.nextHops.add(n.ip.addr().Unmap(), delta)
	}
}

// enter puts a record in the lookup indexes.
func (s *store) enter(id recordID) {
	r := s.at(id)
	path := &s.pathOf(r).Path
	if r.kind == InclusiveMulticast {
		s.link(id, byNextHop, r.key(byNextHop, path))
	}
	if r.kind == MACIP && path.MobilitySequence > 0 {
		s.linkBySequence(id, byMove, r.key(byMove, path))
		s.linkBySequence(id, byMoveAndVNI, r.key(byMoveAndVNI, path))
	}
	for _, i := range [...]index{byFirst, bySecond} {
		switch neighbor := s.link(id, i, r.key(i, path)); {
		case neighbor == 0:
		case s.crowded(neighbor, i):
			s.narrow(id, i)
		case s.longerThan(crowdedAbove, id, i):
			for member := id; member != 0; member = s.next(member, i, id) {
				s.narrow(member, i)
			}
		}
	}
}

// crowded reports whether the members of a record's list are on the narrower lists too.
func (s *store) crowded(member recordID, i index) bool { return s.at(member).in(i + andRD) }

func (s *store) longerThan(limit int, member recordID, i index) bool {
	id := member
	for ; id != 0 && limit > 0; limit-- {
		id = s.next(id, i, member)
	}
	return id != 0
}

func (s *store) narrow(id recordID, key index) {
	r := s.at(id)
	for i, end := key.narrower(); i < end; i++ {
		s.link(id, i, r.key(i, &s.pathOf(r).Path))
	}
}

// leave takes a record out of the lookup indexes.
func (s *store) leave(id recordID) {
	r := s.at(id)
	for i := byIdentity + 1; i < indexCount; i++ {
		if r.in(i) {
			s.unlink(id, i, r.key(i, &s.pathOf(r).Path))
		}
	}
}

// link adds a record to a list, and returns a record that was there before, or 0.
func (s *store) link(id recordID, i index, key hash) (neighbor recordID) {
	if key == 0 && i != byIdentity {
		return 0
	}
	first := s.indexes[i].claim(key)
	neighbor = *first
	s.linkBefore(id, i, neighbor)
	if neighbor == 0 || s.at(id).own {
		*first = id
	}
	return neighbor
}

// linkBefore puts a record into a ring, or with successor 0 makes it a ring of its own.
func (s *store) linkBefore(id recordID, i index, successor recordID) {
	s.at(id).indexed |= 1 << i
	s.reserveLink(id, i)
	if successor == 0 {
		*s.linkOf(id, i) = link{prev: id, next: id}
		return
	}
	predecessor := s.linkOf(successor, i).prev
	*s.linkOf(id, i) = link{prev: predecessor, next: successor}
	s.linkOf(predecessor, i).next = id
	s.linkOf(successor, i).prev = id
}

func (s *store) unlink(id recordID, i index, key hash) {
	s.at(id).indexed &^= 1 << i
	links := *s.linkOf(id, i)
	s.linkOf(links.prev, i).next, s.linkOf(links.next, i).prev = links.next, links.prev
	if links.next == id {
		links.next = 0
	}
	s.indexes[i].replace(key, id, links.next)
}

// export fills in the public form of a record.
func (s *store) export(r *record, route *Route) {
	path := s.pathOf(r)
	r.unpack(route)
	route.Own, route.Stale, route.Path = r.own, path.source.state == stale, &path.Path
}
