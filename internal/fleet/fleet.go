package fleet

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync/atomic"

	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

// ErrOff means that this agent has no key, and so can ask no other.
var ErrOff = errors.New("this agent has no fleet key: put the output of lsp-ping fleet key on each PE, " +
	"and name the file in fleet.key_file")

// Settings are what a reload may change.
type Settings struct {
	// Key is nil if the fleet is off.
	Key  *trust.Key
	Port uint16
}

// An Endpoint is an address of this PE in the underlay.
type Endpoint struct {
	Address netip.Addr
	// VRF is the device of the underlay's VRF, or empty for the default one.
	VRF string
}

// Fabric is what a fleet must know of its PE and the others.
type Fabric interface {
	Roster() Roster
	// Endpoints returns where other PEs may reach this one, those that no twin shares first.
	Endpoints() []Endpoint
	// AnswersEcho reports whether anything at an address replies to an echo request.
	AnswersEcho(ctx context.Context, pe netip.Addr) bool
}

// A Fleet is one agent's side of the fleet. It is safe for concurrent use.
type Fleet struct {
	fabric   Fabric
	log      *slog.Logger
	settings atomic.Pointer[Settings]
	listener listener
}

// New returns a fleet that is off until [Fleet.Configure].
func New(fabric Fabric, log *slog.Logger) *Fleet {
	f := &Fleet{fabric: fabric, log: log}
	f.settings.Store(&Settings{})
	f.listener.init()
	return f
}

// Configure applies settings. Requests in progress go on under the key that they began with.
func (f *Fleet) Configure(settings Settings) {
	f.settings.Store(&settings)
	f.listen()
}

// Key returns the key, or nil if the fleet is off.
func (f *Fleet) Key() *trust.Key { return f.settings.Load().Key }

// Roster returns the members as they are now.
func (f *Fleet) Roster() Roster { return f.fabric.Roster() }

// Members returns the members of the [Fleet.Roster].
func (f *Fleet) Members() []Member { return f.Roster().Members }

// Member returns the member that has an address.
func (f *Fleet) Member(address netip.Addr) (Member, bool) { return f.Roster().Member(address) }

type askerKey struct{}

// AskedBy marks a request as coming from a member's agent.
func AskedBy(ctx context.Context, member netip.Addr) context.Context {
	return context.WithValue(ctx, askerKey{}, member)
}

// Asker returns the member whose agent sent a request, if one did.
func Asker(ctx context.Context) (netip.Addr, bool) {
	member, ok := ctx.Value(askerKey{}).(netip.Addr)
	return member, ok
}
