package api

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

const underlayPath = "/v1/underlay"

// Snapshot records the fabric after [CheckAll]. The first agent that gave a report lists it.
func Snapshot(ctx context.Context, clients []*Client, mesh health.Mesh) (fleet.Snapshot, error) {
	var lister *Client
	underlays := map[string]fleet.Underlay{}
	for i, client := range clients {
		if mesh.Sources[i].Time.IsZero() {
			continue
		}
		underlay, err := get[fleet.Underlay](ctx, client, underlayPath, nil)
		if err != nil {
			return fleet.Snapshot{}, err
		}
		underlays[client.String()] = underlay
		lister = cmp.Or(lister, client)
	}
	return cmp.Or(lister, clients[0]).snapshot(ctx, underlays, mesh)
}

// FleetSnapshot records the fabric after [Client.CheckFleet].
func (c *Client) FleetSnapshot(ctx context.Context, mesh health.Mesh) (fleet.Snapshot, error) {
	told, err := AskAll(ctx, c, Question[fleet.Underlay]{path: underlayPath}, nil)
	if err != nil {
		return fleet.Snapshot{}, err
	}
	underlays := map[string]fleet.Underlay{}
	for _, member := range told.Members {
		if member.Result != nil {
			underlays[member.PE.String()] = *member.Result
		}
	}
	return c.snapshot(ctx, underlays, mesh)
}

func (c *Client) snapshot(
	ctx context.Context, underlays map[string]fleet.Underlay, mesh health.Mesh,
) (fleet.Snapshot, error) {
	inventory, err := get[fleet.Inventory](ctx, c, "/v1/inventory", nil)
	return fleet.SnapshotOf(inventory, underlays, mesh, time.Now()), err
}

func (s *Server) underlay(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, s.backend.Members.Local.Underlay())
}

func (s *Server) inventory(w http.ResponseWriter, r *http.Request) error {
	var unlisted error
	inventory, err := inTurn(r.Context(), s, func() (listed fleet.Inventory) {
		listed, unlisted = s.backend.Members.Local.Inventory()
		return listed
	})
	if err := cmp.Or(err, unlisted); err != nil {
		return refuse(http.StatusServiceUnavailable, Unavailable, "%v", err)
	}
	return writeJSON(w, http.StatusOK, inventory)
}
