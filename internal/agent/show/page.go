package show

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"net/netip"
	"slices"
)

// A Page is some rows of a table.
type Page[R any] struct {
	Rows []R `json:"rows"`
	// Total counts the rows that the filter selects, on all pages.
	Total int `json:"total"`
	// Next is the parameter after for the next page, or empty on the last.
	Next string `json:"next,omitempty"`
	// Notes say why rows may be missing.
	Notes []string `json:"notes,omitempty"`
}

// A key orders the rows of a table, and tells each from all others. A page ends
// with a key and not a position, so rows that come and go shift nothing.
type key []byte

func (k key) number(n uint32) key { return binary.BigEndian.AppendUint32(k, n) }

func (k key) index(n int) key { return k.number(uint32(n)) }

func (k key) address(a netip.Addr) key {
	if a.Is4() {
		four := a.As4()
		return append(append(k, 4), four[:]...)
	}
	if a.Is6() {
		sixteen := a.As16()
		return append(append(k, 6), sixteen[:]...)
	}
	return append(k, 0)
}

func (k key) prefix(p netip.Prefix) key { return append(k.address(p.Addr()), byte(p.Bits())) }

// A pager keeps the first entries after the filter's key, in memory that
// depends on the page and not on the table.
type pager[E any] struct {
	limit   int
	after   key
	ceiling key // once set, larger keys are known to miss the page
	kept    []keyed[E]
	total   int
	scratch key
}

type keyed[E any] struct {
	key   key
	entry E
}

func newPager[E any](f Filter) *pager[E] {
	return &pager[E]{limit: cmp.Or(f.limit, DefaultLimit), after: f.after, scratch: make(key, 0, 256)}
}

// key starts the key for the next offer.
func (p *pager[E]) key() key { return p.scratch[:0] }

func (p *pager[E]) offer(k key, entry E) {
	p.total++
	if bytes.Compare(k, p.after) <= 0 || p.ceiling != nil && bytes.Compare(k, p.ceiling) > 0 {
		return
	}
	if p.kept = append(p.kept, keyed[E]{slices.Clone(k), entry}); len(p.kept) > 2*p.limit {
		p.trim()
	}
}

func (p *pager[E]) trim() {
	slices.SortFunc(p.kept, func(a, b keyed[E]) int { return bytes.Compare(a.key, b.key) })
	if len(p.kept) > p.limit {
		p.kept = p.kept[:p.limit]
		p.ceiling = p.kept[p.limit-1].key
	}
}

func pageOf[E, R any](p *pager[E], row func(E) R, notes ...string) Page[R] {
	p.trim()
	page := Page[R]{Rows: make([]R, len(p.kept)), Total: p.total, Next: base64.RawURLEncoding.EncodeToString(p.ceiling), Notes: notes}
	for i, kept := range p.kept {
		page.Rows[i] = row(kept.entry)
	}
	return page
}

func itself[R any](row R) R { return row }
