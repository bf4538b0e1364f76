package designs_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

func TestTwins(t *testing.T) {
	up(t, "twins")
	t.Run("healthy", func(t *testing.T) {
		for _, pe := range []string{"t1", "t2", "t3"} {
			expect(t, clean(pe)...)
		}
		// The spine gives t2 all that is sent to the shared address, the replies to t3 too.
		expect(t, passes("t1", "host 203.0.113.12 -c 1"), passes("t3", "host 203.0.113.11 -c 1"))
		expect(t, passes("t1", "audit --from all"), passes("t1", "check --from all"),
			traces("t3", "203.0.113.11 203.0.113.12:5432"))
	})
	try(t, []fault{{
		name:     "the twin that the spine does not pick is broken",
		breaks:   "freeze t3 zebra; ip -n t3 link set vx10 down",
		repair:   "ip -n t3 link set vx10 up; thaw t3 zebra",
		verdicts: []verdict{degrades("t1", "check", finding.EVIDown, "vx10")},
	}})
}
