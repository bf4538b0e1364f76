package echo_test

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// carried returns set as it arrives in a mapping of the given address.
func carried(t *testing.T, set echo.Multipath, downstream netip.Addr) echo.Multipath {
	t.Helper()
	m := echo.Message{Header: reply, Downstreams: []echo.Downstream{{Address: downstream, Multipath: set}}}
	return decode(t, encode(t, &m)).Downstreams[0].Multipath
}

func TestAddressSetsRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 400 {
		var want []netip.Addr
		for span := 1 << random.IntN(14); len(want) <= i%20; {
			n := 1000 + random.IntN(span)
			a := netip.AddrFrom4([4]byte{127, 0, byte(n >> 8), byte(n)})
			if i%2 == 0 {
				a = netip.AddrFrom16(a.As16())
			}
			want = append(want, a)
		}
		slices.SortFunc(want, netip.Addr.Compare)
		want = slices.Compact(want)
		set, err := echo.AddressSet(nil, want)
		if err != nil {
			t.Fatal(err)
		}
		// The mapping's family need not be the set's.
		if got := carried(t, set, echo.AllRouters(i%3 == 0)).AppendAddresses(nil); !slices.Equal(got, want) {
			t.Fatalf("%v came back as %v", want, got)
		}
	}
}

func TestSetEncodings(t *testing.T) {
	set, err := echo.AddressSet(nil, []netip.Addr{addr("127.2.1.63"), addr("127.2.1.32"), addr("127.2.1.37")})
	if err != nil || set.Type != echo.MultipathAddressMask || !bytes.Equal(set.Data, unhex("7f020120 84000001")) {
		t.Errorf("got %x, %v", set.Data, err)
	}
	labels := []evpn.Label{1153, 1215}
	set, err = echo.LabelSet(nil, labels)
	if err != nil || !bytes.Equal(set.Data, unhex("00000480 40000000 00000001")) {
		t.Errorf("got %x, %v", set.Data, err)
	}
	if got := carried(t, set, addr("2001:db8::1")).AppendLabels(nil); !slices.Equal(got, labels) {
		t.Errorf("%v came back as %v", labels, got)
	}
}

func TestRangesAreBounded(t *testing.T) {
	for data, want := range map[string]int{
		"7f000001 7f000003 7f000009 7f000009": 4, "7f000003 7f000001": 0, "fffffffe ffffffff": 2, "7f000000 7fffffff": echo.MaxMultipath,
	} {
		if got := (echo.Multipath{Type: echo.MultipathRanges, Data: unhex(data)}).AppendAddresses(nil); len(got) != want {
			t.Errorf("%s has %d members, want %d", data, len(got), want)
		}
	}
}

func TestImpossibleSets(t *testing.T) {
	for _, addrs := range [][]netip.Addr{{{}}, {addr("127.0.0.1"), addr("::1")}, slices.Repeat([]netip.Addr{addr("::1")}, echo.MaxMultipath+1)} {
		if _, err := echo.AddressSet(nil, addrs); err == nil {
			t.Errorf("a set of %d addresses from %v was built", len(addrs), addrs[0])
		}
	}
	for _, labels := range [][]evpn.Label{{16, 5000}, {evpn.MaxLabel + 1}} {
		if _, err := echo.LabelSet(nil, labels); err == nil {
			t.Errorf("the set %v was built", labels)
		}
	}
}

func TestSetsDoNotAllocate(t *testing.T) {
	buf, addrs, labels := make([]byte, 0, 64), []netip.Addr{addr("127.0.0.1")}, []evpn.Label{100}
	allocs := testing.AllocsPerRun(10, func() {
		set, _ := echo.AddressSet(buf, addrs)
		addrs = set.AppendAddresses(addrs[:0])
		set, _ = echo.LabelSet(buf, labels)
		labels = set.AppendLabels(labels[:0])
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
