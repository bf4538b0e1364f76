package show

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// The rows of a page.
const (
	DefaultLimit = 1000
	MaxLimit     = 10_000
)

// maxRepeats bounds the values of the parameters pe and evi.
const maxRepeats = 256

// A Table describes the parameters that select the rows of one table.
type Table struct {
	Name string
	// Filters are its parameters besides limit and after.
	Filters []string
	// Kinds are the values of the parameter kind.
	Kinds []string
}

// The tables.
var (
	PeerTable        = Table{Name: "peers", Filters: []string{"match"}}
	RouteTable       = Table{Name: "routes", Filters: []string{"match", "kind", "pe", "evi", "rd", "own"}, Kinds: routeKinds()}
	FIBTable         = Table{Name: "fib", Filters: []string{"match", "kind", "pe", "evi"}, Kinds: fibKinds}
	EVITable         = Table{Name: "evis", Filters: []string{"pe", "evi"}}
	UnreachableTable = Table{Name: "unreachable", Filters: []string{"match", "pe", "rd", "own"}}
	UPATable         = Table{Name: "upa", Filters: []string{"match", "pe", "own"}}
)

// A Filter selects rows. The zero Filter selects the first page of all.
type Filter struct {
	// All asks for every page, from one scan.
	All bool

	prefix netip.Prefix
	mac    *evpn.MAC
	esi    *evpn.ESI
	kind   string
	pes    []netip.Addr
	evis   []string
	rd     *evpn.RD
	own    bool
	limit  int
	after  []byte
}

// ParseFilter reads the parameters of a query.
func (t Table) ParseFilter(query url.Values) (Filter, error) {
	var f Filter
	known := append([]string{"limit", "after"}, t.Filters...)
	for _, name := range slices.Sorted(maps.Keys(query)) {
		values := query[name]
		switch {
		case !slices.Contains(known, name):
			return f, fmt.Errorf("%s has no parameter %.40q, only %s", t.Name, name, strings.Join(known, ", "))
		case len(values) > 1 && name != "pe" && name != "evi":
			return f, fmt.Errorf("%s needs exactly one value", name)
		case len(values) > maxRepeats:
			return f, fmt.Errorf("%s has %d values; the limit is %d", name, len(values), maxRepeats)
		}
		for _, value := range values {
			value = strings.TrimSpace(value)
			if value == "" {
				return f, fmt.Errorf("%s needs a value", name)
			}
			if err := f.set(t, name, value); err != nil {
				return f, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return f, nil
}

func (f *Filter) set(t Table, name, value string) (err error) {
	switch name {
	case "match":
		err = f.setMatch(value)
	case "kind":
		f.kind = strings.ToLower(value)
		if !slices.Contains(t.Kinds, f.kind) {
			err = fmt.Errorf("%.40q is none of %s", value, strings.Join(t.Kinds, ", "))
		}
	case "pe":
		var pe netip.Addr
		pe, err = input.ParseAddress(value)
		f.pes = append(f.pes, pe.Unmap())
	case "evi":
		f.evis = append(f.evis, value)
	case "rd":
		f.rd = new(evpn.RD)
		err = f.rd.UnmarshalText([]byte(value))
	case "own":
		f.own, err = strconv.ParseBool(value)
		if err != nil {
			err = fmt.Errorf("%.40q is neither true nor false", value)
		}
	case "limit":
		f.limit, err = strconv.Atoi(value)
		if err != nil || f.limit < 1 || f.limit > MaxLimit {
			err = fmt.Errorf("%.40q is not a number from 1 to %d", value, MaxLimit)
		}
	case "after":
		f.after, err = base64.RawURLEncoding.DecodeString(value)
		if err != nil {
			err = fmt.Errorf("%.40q is not the next of a page", value)
		}
	}
	return err
}

func (f *Filter) setMatch(value string) error {
	if prefix, err := netip.ParsePrefix(value); err == nil {
		f.prefix = prefix.Masked()
	} else if address, err := input.ParseAddress(value); err == nil {
		f.prefix = forward.HostPrefix(address)
	} else if mac, err := evpn.ParseMAC(value); err == nil {
		f.mac = &mac
	} else if esi, err := evpn.ParseESI(value); err == nil {
		f.esi = &esi
	} else {
		return fmt.Errorf("%.64q is not an address, prefix, MAC or ESI", value)
	}
	return nil
}

// subject is what a row is about; fields that it lacks are zero.
type subject struct {
	address netip.Addr
	prefix  netip.Prefix
	mac     evpn.MAC
	esi     evpn.ESI
}

// matches accepts what lies within the filter's prefix, and what covers it.
func (f *Filter) matches(s subject) bool {
	switch {
	case f.prefix.IsValid():
		return f.prefix.Contains(s.address) || f.prefix.Overlaps(s.prefix)
	case f.mac != nil:
		return *f.mac == s.mac
	case f.esi != nil:
		return *f.esi == s.esi
	}
	return true
}

func (f *Filter) hasKind(kind string) bool { return f.kind == "" || f.kind == kind }

func (f *Filter) hasPE(addresses ...netip.Addr) bool {
	return len(f.pes) == 0 || slices.ContainsFunc(addresses, func(a netip.Addr) bool { return slices.Contains(f.pes, a) })
}

func (f *Filter) hasRD(rd evpn.RD) bool { return f.rd == nil || *f.rd == rd }
