package fleet

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

// The fabric is looked at this often, but for no more than one part in followShare of the time.
const (
	followInterval = 500 * time.Millisecond
	followShare    = 100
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
	// Roster also takes note of the members, so that they are missed when their routes have gone.
	Roster() Roster
	// Revision changes whenever the roster may have.
	Revision() uint64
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

// Run follows the members and the PE's own addresses, and tries again a port that was taken, until ctx ends.
func (f *Fleet) Run(ctx context.Context) error {
	var noted uint64
	for pause := followInterval; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
		start := time.Now()
		f.listen()
		if revision := f.fabric.Revision(); revision != noted && f.Key() != nil {
			f.fabric.Roster()
			noted = revision
		}
		pause = max(followInterval, followShare*time.Since(start))
	}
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
