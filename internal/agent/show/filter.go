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
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// The rows of a page.
const (
	DefaultLimit = 1000
	MaxLimit     = 10_000
)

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
	prefix netip.Prefix
	mac    *evpn.MAC
	esi    *evpn.ESI
	kind   string
	pe     netip.Addr
	evi    string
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
		value := strings.TrimSpace(query.Get(name))
		switch {
		case !slices.Contains(known, name):
			return f, fmt.Errorf("%s has no parameter %.40q, only %s", t.Name, name, strings.Join(known, ", "))
		case len(query[name]) > 1 || value == "":
			return f, fmt.Errorf("%s needs exactly one value", name)
		}
		if err := f.set(t, name, value); err != nil {
			return f, fmt.Errorf("%s: %w", name, err)
		}
	}
	return f, nil
}

func (f *Filter) set(t Table, name, value string) (err error) {
	switch name {
	case "match":
		err = f.setMatch(value)
	case "kind":
		if f.kind = strings.ToLower(value); !slices.Contains(t.Kinds, f.kind) {
			err = fmt.Errorf("%.40q is none of %s", value, strings.Join(t.Kinds, ", "))
		}
	case "pe":
		f.pe, err = input.ParseAddress(value)
	case "evi":
		f.evi = value
	case "rd":
		f.rd = new(evpn.RD)
		err = f.rd.UnmarshalText([]byte(value))
	case "own":
		if f.own, err = strconv.ParseBool(value); err != nil {
			err = fmt.Errorf("%.40q is neither true nor false", value)
		}
	case "limit":
		if f.limit, err = strconv.Atoi(value); err != nil || f.limit < 1 || f.limit > MaxLimit {
			err = fmt.Errorf("%.40q is not a number from 1 to %d", value, MaxLimit)
		}
	case "after":
		if f.after, err = base64.RawURLEncoding.DecodeString(value); err != nil {
			err = fmt.Errorf("%.40q is not the next of a page", value)
		}
	}
	return err
}

func (f *Filter) setMatch(value string) error {
	if prefix, err := netip.ParsePrefix(value); err == nil {
		f.prefix = prefix.Masked()
	} else if address, err := input.ParseAddress(value); err == nil {
		f.prefix = hostPrefix(address)
	} else if mac, err := evpn.ParseMAC(value); err == nil {
		f.mac = &mac
	} else if esi, err := evpn.ParseESI(value); err == nil {
		f.esi = &esi
	} else {
		return fmt.Errorf("%.64q is not an address, prefix, MAC or ESI", value)
	}
	return nil
}

func hostPrefix(address netip.Addr) netip.Prefix { return netip.PrefixFrom(address, address.BitLen()) }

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
	return !f.pe.IsValid() || slices.Contains(addresses, f.pe)
}

func (f *Filter) hasRD(rd evpn.RD) bool { return f.rd == nil || *f.rd == rd }
