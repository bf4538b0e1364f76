package probe

import (
	"testing"
	"time"
)

func TestRoundTrip(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		name                                   string
		left, kernel, held, wantPath, wantHeld time.Duration
	}{
		{"the kernel's time", 0, 3 * ms, 0, 3 * ms, 0},
		{"from when the request left", ms, 3 * ms, 0, 2 * ms, 0},
		{"not from when an earlier one left", -ms, 3 * ms, 0, 3 * ms, 0},
		{"nor a later one", 3 * ms, 4 * ms, 0, 4 * ms, 0},
		{"less the responder's", 0, 3 * ms, 2 * ms, ms, 2 * ms},
		{"a responder that claims too much", 0, 3 * ms, 4 * ms, 3 * ms, 0},
		{"the clock stepped forward", 0, time.Hour, 0, 5 * ms, 0},
		{"the clock stepped back", 0, -time.Hour, 0, 5 * ms, 0},
	} {
		req := &request{sent: time.Now(), sending: 2 * ms}
		a := &answer{read: req.sent.Add(5 * ms)}
		a.Time, a.message.Diagnosis.Held = req.sent.Round(0).Add(c.kernel), c.held
		a.LastSent = req.sent.Round(0).Add(c.left)
		if path, held := roundTrip(req, a); path != c.wantPath || held != c.wantHeld {
			t.Errorf("%s: %s on the path and %s held", c.name, path, held)
		}
	}
}
