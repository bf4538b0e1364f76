package flow

import (
	"context"
	"log/slog"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
)

// Alone returns a fleet of this PE only, for a process that is no agent.
func Alone(local *fleet.Local, own *hop.Service) Fleet {
	return alone{keyless: fleet.New(local, slog.New(slog.DiscardHandler)), local: local, own: own}
}

type alone struct {
	keyless *fleet.Fleet
	local   *fleet.Local
	own     *hop.Service
}

func (a alone) Roster(context.Context) fleet.Roster { return a.local.Roster() }

func (a alone) Locate(ctx context.Context, search fleet.Search) (fleet.Location, error) {
	sight := func(_ context.Context, _ fleet.Member, target string) (fleet.Sighting, error) {
		return a.local.Sight(target)
	}
	return fleet.Locator{Fleet: a.keyless, Local: a.local, Roster: a.local.Roster(), Sight: sight}.Locate(ctx, search)
}

func (a alone) Hop(ctx context.Context, member fleet.Member, call hop.Call) (hop.Reply, error) {
	if !member.Self {
		return hop.Reply{}, fleet.ErrOff
	}
	return CallOwn(ctx, a.own, call)
}

func (a alone) Diagnose(ctx context.Context, member fleet.Member, err error) finding.Finding {
	return a.keyless.Diagnose(ctx, member, err)
}
