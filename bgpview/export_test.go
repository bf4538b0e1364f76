package bgpview

// Indexed reports whether q has a key. Without one it finds nothing.
func (q *Query) Indexed() bool {
	var f filter
	f.compile(q)
	return f.indexed()
}
