package report

import (
	"maps"
	"path"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// The kernel flushes what lay behind a link before it says that the link is
// down, so what vanished within this time still counts as the link's.
const flushGrace = 5 * time.Second

// linkMemory is what lies behind a link or, if it is down, last did: at most maxOwn targets.
type linkMemory struct {
	name    string
	down    bool
	targets []target
	// flushed is the list as it was before it last got shorter, at flushedAt.
	flushed   []target
	flushedAt time.Time
}

// update takes what a survey found behind the link.
func (m *linkMemory) update(found []target, up bool, now time.Time) {
	if now.Sub(m.flushedAt) > flushGrace {
		m.flushed = nil
	}
	if !up {
		all := map[target]bool{}
		for _, t := range slices.Concat(found, m.targets, m.flushed) {
			if len(all) < maxOwn {
				all[t] = true
			}
		}
		found = slices.Collect(maps.Keys(all))
		m.flushed = nil
	}
	if up && !m.down && len(found) < len(m.targets) && len(m.targets) >= len(m.flushed) {
		m.flushed = m.targets
		m.flushedAt = now
	}
	m.targets = found
	m.down = !up
}

// watchedLinks remembers the links that the trigger watches, by index.
type watchedLinks map[int]*linkMemory

// watches tells whether a link matches the patterns or, without any, faces a tenant.
func watches(link *netlinkfib.Link, patterns []string) bool {
	if len(patterns) == 0 {
		return link.TenantFacing && !link.IsTunnel()
	}
	return !link.IsTunnel() && slices.ContainsFunc(patterns, func(pattern string) bool {
		matches, _ := path.Match(pattern, link.Name)
		return matches
	})
}

// flipped reports whether a link has gone down or come up since the last survey.
func (w watchedLinks) flipped(kernel *netlinkfib.State) bool {
	for index, memory := range w {
		if link := kernel.Link(index); link == nil || link.Running == memory.down {
			return true
		}
	}
	return false
}

// survey returns the targets that lie behind a link that is down and behind none
// that is up, each with that link's name, and how many entries it read to find them.
func (w watchedLinks) survey(d directory.Directory, patterns []string) (lost map[target]string, entries int) {
	found := map[int]*[]target{}
	for _, link := range d.Kernel.Links() {
		if !watches(link, patterns) {
			continue
		}
		if w[link.Index] == nil {
			w[link.Index] = &linkMemory{}
		}
		found[link.Index] = new(make([]target, 0, len(w[link.Index].targets)))
	}
	maps.DeleteFunc(w, func(index int, _ *linkMemory) bool { return found[index] == nil })
	entries = surveyLinks(d, func(link *netlinkfib.Link, t target) {
		if list := found[link.Index]; list != nil && len(*list) < maxOwn {
			*list = append(*list, t)
		}
	})
	now := time.Now()
	for index, memory := range w {
		link := d.Kernel.Link(index)
		memory.name = link.Name
		memory.update(*found[index], link.Running, now)
	}
	lost = w.behindDownLinks()
	if len(lost) > 0 {
		entries += w.forgetMoved(d, lost)
	}
	return lost, entries
}

func (w watchedLinks) behindDownLinks() map[target]string {
	lost := map[target]string{}
	for _, memory := range w {
		if memory.down {
			for _, t := range memory.targets {
				lost[t] = memory.name
			}
		}
	}
	return lost
}

// forgetMoved drops what is also behind a link that is up: that is no longer the other link's to report.
func (w watchedLinks) forgetMoved(d directory.Directory, lost map[target]string) (entries int) {
	entries = surveyLinks(d, func(link *netlinkfib.Link, t target) {
		if link.Running {
			delete(lost, t)
		}
	})
	for _, memory := range w {
		if memory.down {
			memory.targets = slices.DeleteFunc(memory.targets, func(t target) bool { return lost[t] == "" })
		}
	}
	return entries
}
