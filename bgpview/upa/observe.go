package upa

import "net/netip"

// Change is a UPA that has become valid, or has gone or lost its validity.
type Change struct {
	Route
	Ended bool
}

// claim is one router's word about a prefix, by whichever peers it came.
type claim struct {
	prefix netip.Prefix
	origin netip.Addr
}

// Observe has [Table.Run] call observer for each change, own UPAs included. The
// observer runs under the table's lock: it must be brief, and must not call the table.
func (t *Table) Observe(observer func(Change)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.observer = observer
}

// tell passes on how the valid UPAs differ from those of its last call.
func (t *Table) tell() {
	if t.observer == nil {
		return
	}
	valid := make(map[claim]Route, len(t.told))
	for prefix := range t.paths {
		for _, route := range t.judge(prefix) {
			if route.Valid {
				valid[claim{prefix, route.Origin}] = route
			}
		}
	}
	for key, route := range t.told {
		if _, still := valid[key]; !still {
			t.observer(Change{Route: route, Ended: true})
		}
	}
	for key, route := range valid {
		if _, known := t.told[key]; !known {
			t.observer(Change{Route: route})
		}
	}
	t.told = valid
}
