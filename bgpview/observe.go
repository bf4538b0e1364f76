package bgpview

// Change is a route that a peer has announced, or that no peer has any more.
type Change struct {
	Route Route
	Cause Cause // 0 for an announcement
}

// Observe has the view call observer when a peer announces a route that it did
// not have, or gives one another next hop or mobility sequence, and when the last
// path of a route goes. The observer runs under the view's lock: it must be
// brief, and must not call the view.
func (v *View) Observe(observer func(Change)) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.observer = observer
}

// tell passes a change on. The caller holds the lock.
func (v *View) tell(n *nlri, path *sharedPath, cause Cause) {
	if v.observer == nil || cause != 0 && v.holds(n) {
		return
	}
	change := Change{Cause: cause}
	n.unpack(&change.Route)
	change.Route.Own = path.own
	change.Route.Path = &path.Path
	v.observer(change)
}
