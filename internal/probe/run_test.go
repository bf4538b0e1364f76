package probe

import (
	"testing"
	"time"
)

func TestRoundTrip(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		name                             string
		kernel, held, wantPath, wantHeld time.Duration
	}{
		{"the kernel's time", 3 * ms, 0, 3 * ms, 0},
		{"less the responder's", 3 * ms, 2 * ms, ms, 2 * ms},
		{"a responder that claims too much", 3 * ms, 4 * ms, 3 * ms, 0},
		{"the clock stepped forward", time.Hour, 0, 5 * ms, 0},
		{"the clock stepped back", -time.Hour, 0, 5 * ms, 0},
	} {
		req := &request{sent: time.Now()}
		a := &answer{read: req.sent.Add(5 * ms)}
		a.Time, a.message.Diagnosis.Held = req.sent.Round(0).Add(c.kernel), c.held
		if path, held := roundTrip(req, a); path != c.wantPath || held != c.wantHeld {
			t.Errorf("%s: %s on the path and %s held", c.name, path, held)
		}
	}
}
