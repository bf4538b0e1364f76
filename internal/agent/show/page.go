package show

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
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

// Pages are the first page of a table or, under [Filter.All], each of them in turn.
// The table is scanned once; its rows are described only as their page is taken.
type Pages[R any] func(yield func(Page[R]) bool)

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

// A pager keeps the entries after the filter's key. For one page it needs
// memory that depends on the page and not on the table.
type pager[E any] struct {
	limit int
	all   bool
	after string
	// ceiling, once set, is the key above which entries are known to miss the page.
	ceiling string
	kept    []keyed[E]
	total   int
	scratch key
}

type keyed[E any] struct {
	key   string
	entry E
}

func newPager[E any](f Filter) *pager[E] {
	return &pager[E]{limit: cmp.Or(f.limit, DefaultLimit), all: f.All, after: string(f.after), scratch: make(key, 0, 256)}
}

// key starts the key for the next offer.
func (p *pager[E]) key() key { return p.scratch[:0] }

func (p *pager[E]) offer(k key, entry E) {
	p.total++
	if string(k) <= p.after || p.ceiling != "" && string(k) > p.ceiling {
		return
	}
	p.kept = append(p.kept, keyed[E]{string(k), entry})
	if !p.all && len(p.kept) > 2*p.limit {
		p.trim()
	}
}

func (p *pager[E]) trim() {
	slices.SortFunc(p.kept, func(a, b keyed[E]) int { return strings.Compare(a.key, b.key) })
	if !p.all && len(p.kept) > p.limit {
		p.kept = p.kept[:p.limit]
		p.ceiling = p.kept[p.limit-1].key
	}
}

// pagesOf leaves out the entries that describe finds to have gone since the scan.
func pagesOf[E, R any](p *pager[E], describe func(keyed[E]) (R, bool), notes ...string) Pages[R] {
	p.trim()
	return func(yield func(Page[R]) bool) {
		for rest := p.kept; ; {
			entries := rest[:min(len(rest), p.limit)]
			rest = rest[len(entries):]
			next := p.ceiling
			if len(rest) > 0 {
				next = entries[len(entries)-1].key
			}
			page := Page[R]{
				Rows:  make([]R, 0, len(entries)),
				Total: p.total,
				Next:  base64.RawURLEncoding.EncodeToString([]byte(next)),
				Notes: notes,
			}
			for _, entry := range entries {
				if row, ok := describe(entry); ok {
					page.Rows = append(page.Rows, row)
				}
			}
			if !yield(page) || len(rest) == 0 {
				return
			}
		}
	}
}

func itself[R any](row keyed[R]) (R, bool) { return row.entry, true }
