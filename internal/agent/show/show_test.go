package show

import (
	"fmt"
	"iter"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func filter(t testing.TB, table Table, query string) Filter {
	t.Helper()
	values, err := url.ParseQuery(query)
	labtest.Must(t, err)
	f, err := table.ParseFilter(values)
	labtest.Must(t, err)
	return f
}

func firstPage[R any](pages Pages[R]) Page[R] { return slices.Collect(iter.Seq[Page[R]](pages))[0] }

func TestPagesJoinToTheSortedTable(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		table := rapid.SliceOfDistinct(rapid.Uint32(), rapid.ID).Draw(r, "table")
		limit := rapid.IntRange(1, 8).Draw(r, "limit")
		var joined []uint32
		for query := ""; ; {
			pager := newPager[uint32](filter(t, RouteTable, fmt.Sprint("limit=", limit, query)))
			for _, n := range table {
				pager.offer(pager.key().number(n), n)
			}
			page := firstPage(pagesOf(pager, itself))
			joined = append(joined, page.Rows...)
			if page.Total != len(table) || (page.Next == "") != (len(joined) == len(table)) || page.Next != "" && len(page.Rows) != limit {
				r.Fatalf("after %d rows: %+v", len(joined), page)
			}
			if query = "&after=" + page.Next; page.Next == "" {
				break
			}
		}
		if !slices.Equal(joined, slices.Sorted(slices.Values(table))) {
			r.Fatalf("got %v", joined)
		}
	})
}

// source has VNI 10 in the kernel and in BGP, 20 down in the kernel, and 30 in BGP alone.
func source(t *testing.T) Source {
	t.Helper()
	labtest.RequireKernel(t, labtest.VXLAN)
	ns := labtest.Namespace(t)
	labtest.Shell(t, ns, `
		ip link add br10 up type bridge
		ip link add vx10 up master br10 type vxlan id 10 local 192.0.2.1 dstport 4789 nolearning
		ip link add vx20 type vxlan id 20 local 192.0.2.1 dstport 4789
		ip addr add 203.0.113.1/24 dev br10
		bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2
		bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.3
		bridge fdb add 02:00:00:00:aa:02 dev vx10 dst 192.0.2.2 self static
		bridge fdb add 02:00:00:00:aa:02 dev vx10 master static
		ip neigh add 203.0.113.12 lladdr 02:00:00:00:aa:02 dev br10
		ip route add blackhole 198.51.100.0/24`)
	var s Source
	labtest.Must(t, ns.Do(func() (err error) { s.Mirror, err = netlinkfib.Open(netlinkfib.Options{}); return err }))
	t.Cleanup(func() { s.Mirror.Close() })
	view := bgpview.New(bgpview.Options{})
	s.Directory = directory.NewSource(s.Mirror, view)
	s.Directory.SetNames([]directory.Name{{ID: 7, Name: "Red", Device: "br10"}, {Name: "gone", Device: "br99"}})
	view.SetLocalAddresses([]netip.Addr{netip.MustParseAddr("192.0.2.1")})
	for _, r := range []struct {
		pe  byte
		vni evpn.VNI
	}{{1, 10}, {2, 10}, {3, 30}} {
		rd, _ := evpn.ParseRD(fmt.Sprintf("192.0.2.%d:%d", r.pe, r.vni))
		labtest.Must(t, view.Add(bgpview.Route{
			Route: evpn.Route{Type: evpn.MACIP, RD: rd, MAC: evpn.MAC{2, 0, 0, 0, 0xaa, r.pe}, IP: netip.AddrFrom4([4]byte{203, 0, 113, 10 + r.pe}), Label1: r.vni.Field()},
			Path:  &bgpview.Path{NextHop: netip.AddrFrom4([4]byte{192, 0, 2, r.pe}), Encapsulation: bgpview.VXLAN},
		}))
	}
	return s
}

func expectRows[R any](t *testing.T, table Table, list func(Filter) Pages[R], brief func(R) string, wants map[string]string) {
	t.Helper()
	for query, want := range wants {
		var got []string
		for _, row := range firstPage(list(filter(t, table, query))).Rows {
			got = append(got, brief(row))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s?%s: got %q, want %q", table.Name, query, got, want)
		}
	}
}

func TestFilters(t *testing.T) {
	s := source(t)
	expectRows(t, RouteTable, s.Routes, func(r Route) string { return r.MAC.String()[15:] }, map[string]string{
		"": "01, 02, 03", "limit=2": "01, 02", "own=true": "01", "pe=192.0.2.3": "03", "rd=192.0.2.2:10": "02",
		"evi=10": "01, 02", "evi=red": "01, 02", "evi=7": "01, 02", "evi=vx10": "01, 02", "evi=blue": "",
		"pe=192.0.2.1&pe=192.0.2.3": "01, 03", "evi=30&evi=red": "01, 02, 03", "evi=0": "",
		"match=203.0.113.12": "02", "match=203.0.113.13/30": "02, 03", "match=0200.0000.AA03": "03", "kind=ip-prefix": "",
	})
	expectRows(t, FIBTable, s.FIB, func(e Entry) string { return fmt.Sprint(e.Kind, " ", e.VNI, " ", e.Flags) }, map[string]string{
		"match=02:00:00:00:aa:02":   "remote 10 [static], mac 10 [static], neighbor 10 [permanent]",
		"kind=flood&evi=red":        "flood 10 [static], flood 10 [static]",
		"kind=flood&evi=20":         "",
		"pe=192.0.2.3":              "flood 10 [static]",
		"match=198.51.100.7":        "route 0 [blackhole boot]",
		"match=203.0.113.12&evi=10": "neighbor 10 [permanent], route 0 [kernel]",
	})
	expectRows(t, EVITable, s.EVIs, func(e EVI) string { return fmt.Sprint(e.VNI, "/", e.Name, " ", e.State, " ", e.PEs) }, map[string]string{
		"":                "0/gone absent [], 10/Red up [192.0.2.2], 20/ down [], 30/ absent [192.0.2.3]",
		"evi=red":         "10/Red up [192.0.2.2]",
		"evi=gone&evi=20": "0/gone absent [], 20/ down []",
		"evi=br10":        "10/Red up [192.0.2.2]",
		"pe=192.0.2.3":    "30/ absent [192.0.2.3]",
	})
}

func TestAllPagesComeFromOneScan(t *testing.T) {
	s := source(t)
	f := filter(t, RouteTable, "limit=1")
	f.All = true
	pages := s.Routes(f)
	view := s.Directory.View()
	second, _ := view.Lookup(bgpview.Query{Kind: bgpview.MACIP, MAC: evpn.MAC{2, 0, 0, 0, 0xaa, 2}}, make([]bgpview.Route, 1))
	labtest.Must(t, view.Withdraw(second...))
	var got []string
	for page := range pages {
		got = append(got, fmt.Sprint(len(page.Rows), " ", page.Next != ""))
	}
	if want := []string{"1 true", "0 true", "1 false"}; !slices.Equal(got, want) {
		t.Errorf("the rows of each page, and whether another follows: got %q, want %q", got, want)
	}
}

func FuzzParseFilter(f *testing.F) {
	f.Add("match=203.0.113.0/24&kind=MAC-IP&pe=192.0.2.2&evi=red&rd=1:1&own=true&limit=7&after=AAAA")
	f.Fuzz(func(t *testing.T, query string) {
		values, _ := url.ParseQuery(query)
		parsed, err := RouteTable.ParseFilter(values)
		if limit := newPager[int](parsed).limit; err == nil && (limit < 1 || limit > MaxLimit) {
			t.Errorf("the limit is %d", limit)
		}
	})
}
