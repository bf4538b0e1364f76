package tc

import "slices"

// Culprit returns the filter that most likely took a packet between two
// readings, and whether its counter shows that it took any. It returns nil if
// there is no filter.
func Culprit(before, after []Filter) (filter *Filter, counted bool) {
	for i, now := range after {
		same := func(f Filter) bool { return f.Priority == now.Priority && f.Handle == now.Handle }
		if j := slices.IndexFunc(before, same); j >= 0 && now.Hits > before[j].Hits {
			return &after[i], true
		}
	}
	// A program's verdict has no counter, so a filter without such an action comes first.
	if i := slices.IndexFunc(after, func(f Filter) bool { return !f.Takes }); i >= 0 {
		return &after[i], false
	}
	if len(after) > 0 {
		return &after[0], false
	}
	return nil, false
}
