package bgpview

import "github.com/lsp-ping/lsp-ping/evpn"

// Newest returns a type 2 route with the highest mobility sequence that a MAC
// has in a VNI, or with VNI 0 in any VNI or under any label (RFC 7432 section
// 15). It finds none for a MAC that has never moved, whose sequences are all 0.
// It does not allocate, and takes constant time however many routes the MAC has.
func (v *View) Newest(mac evpn.MAC, vni evpn.VNI) (route Route, found bool) {
	w := walk{store: &v.store, budget: walkBase}
	w.compile(&Query{Kind: MACIP, MAC: mac, Given: FieldMAC})
	list, key := byMove, w.firstKey()
	if vni != 0 {
		w.service = VNIService(vni)
		list, key = byMoveAndVNI, key.withService(w.service)
	}
	v.mu.RLock()
	defer v.mu.RUnlock()
	for c := w.open(list, key); c.at != 0 && w.budget > 0; c.at = v.next(c.at, list, c.first) {
		if r := v.at(c.at); w.fits(r, v.pathOf(r)) {
			v.export(r, &route)
			return route, true
		}
		w.budget--
	}
	return route, false
}

// moveKey returns the key of a type 2 route in byMove or byMoveAndVNI, or 0 if it has none.
func (n *nlri) moveKey(i index, path *Path) hash {
	l2 := path.Encapsulation.service(n.label1)
	switch {
	case i == byMove:
		return n.firstKey()
	case l2.Encapsulation == VXLAN:
		return n.firstKey().withService(l2)
	}
	return 0
}

// linkBySequence adds a record to a list that is sorted by falling mobility
// sequence. A route that belongs at either end, as a move does, takes one step.
func (s *store) linkBySequence(id recordID, i index, key hash) {
	if key == 0 {
		return
	}
	sequence := func(id recordID) uint32 { return s.pathOf(s.at(id)).MobilitySequence }
	first := s.indexes[i].claim(key)
	successor := *first
	switch {
	case successor == 0 || sequence(id) >= sequence(successor):
		*first = id
	case sequence(id) > sequence(s.linkOf(successor, i).prev):
		for sequence(successor) > sequence(id) {
			successor = s.linkOf(successor, i).next
		}
	}
	s.linkBefore(id, i, successor)
}
