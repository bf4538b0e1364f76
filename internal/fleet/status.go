package fleet

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

// expiryNotice is how long before its end a key is warned of.
const expiryNotice = 30 * 24 * time.Hour

// Status is an agent's part in the fleet.
type Status struct {
	Keys      []trust.Summary  `json:"keys"`
	Listening []netip.AddrPort `json:"listening"`
}

// Status returns nil if the fleet is off.
func (f *Fleet) Status() *Status {
	key := f.Key()
	if key == nil {
		return nil
	}
	status := &Status{Keys: key.Summaries(), Listening: []netip.AddrPort{}}
	f.listener.mu.Lock()
	defer f.listener.mu.Unlock()
	for at := range f.listener.sockets {
		status.Listening = append(status.Listening, netip.AddrPortFrom(at.Address, at.port))
	}
	slices.SortFunc(status.Listening, netip.AddrPort.Compare)
	return status
}

// Warnings says what keeps members from this agent, or soon will.
func (f *Fleet) Warnings() []string {
	key := f.Key()
	if key == nil {
		return nil
	}
	f.listener.mu.Lock()
	defer f.listener.mu.Unlock()
	warnings := slices.Clone(f.listener.failures)
	if len(f.listener.sockets) == 0 && len(warnings) == 0 {
		warnings = append(warnings, "other members cannot reach this agent: it knows no address of this PE yet")
	}
	day := key.Expires().UTC().Format(time.DateOnly)
	switch left := time.Until(key.Expires()); {
	case left < 0:
		warnings = append(warnings, fmt.Sprintf("the fleet key expired on %s: replace it on every PE", day))
	case left < expiryNotice:
		warnings = append(warnings, fmt.Sprintf("the fleet key expires on %s: rotate it", day))
	}
	return warnings
}
