package fleet

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"
)

func TestMembersAreRemembered(t *testing.T) {
	single := func(n int) Member { return Member{PE: pe(n), Addresses: []netip.Addr{pe(n)}} }
	twin := func(n, vtep int) Member { return Member{PE: pe(n), Addresses: []netip.Addr{pe(n), pe(vtep)}} }
	const remember = 2 * time.Minute
	// Each roster comes a minute after the one before.
	for name, c := range map[string]struct {
		rosters [][]Member
		want    string
	}{
		"a PE loses its routes":    {[][]Member{{single(2), single(3)}, {single(2)}, {single(2)}}, "[2 3]"},
		"it is forgotten in time":  {[][]Member{{single(2), single(3)}, {single(2)}, nil, {single(2)}}, "[2]"},
		"the second twin comes up": {[][]Member{{single(100)}, {twin(2, 100), twin(3, 100)}}, "[2 3]"},
		"one twin dies":            {[][]Member{{twin(2, 100), twin(3, 100)}, {single(100)}, {single(100)}}, "[2 3]"},
		"a VTEP is borrowed":       {[][]Member{{single(2), single(3)}, {single(2), twin(3, 2)}}, "[2 3]"},
	} {
		var k known
		var got []int
		for i, roster := range c.rosters {
			got = nil
			for _, member := range k.recall(roster, time.Unix(int64(60*i), 0), remember) {
				got = append(got, int(member.PE.As4()[3]))
			}
		}
		slices.Sort(got)
		if fmt.Sprint(got) != c.want {
			t.Errorf("%s: got %v, want %s", name, got, c.want)
		}
	}
}
