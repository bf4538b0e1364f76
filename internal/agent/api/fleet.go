package api

import (
	"context"
	"net/http"
	"net/url"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

func (s *Server) fleetRoutes() []route {
	const get, post = http.MethodGet, http.MethodPost
	return []route{
		{get, "/v1/fleet", read, s.asksMembers(s.listFleet)},
		{post, "/v1/locate", read, notPassedOn(s.locate)},
		{post, "/v1/history", read, s.history},
		{get, "/v1/inventory", read, s.inventory},
		{get, "/v1/underlay", read, s.underlay},

		{get, "/v1/roster", read, s.roster},
		{get, "/v1/sightings", read, s.sighting},
		{get, "/v1/profile", read, s.profile},

		{get, fromPath + "{pe}/{route}", read, s.asksMembers(s.relay)},
		{post, fromPath + "{pe}/{route}", read, s.asksMembers(s.relay)},
		{http.MethodDelete, fromPath + "{pe}/jobs/{id}", read, s.asksMembers(s.relay)},
		{get, fromPath + "all/{route}", read, s.asksMembers(s.onAll)},
		{post, fromPath + "all/{route}", read, s.asksMembers(s.onAll)},
		{post, fromPath + "all/checks", read, s.asksMembers(s.checkOnAll)},
		{post, fromPath + "all/audits", read, s.asksMembers(s.auditOnAll)},
		{post, fromPath + "all/history", read, s.asksMembers(s.historyOnAll)},
	}
}

// Fleet lists the PEs and their agents.
func (c *Client) Fleet(ctx context.Context, emit func(fleet.Progress)) (fleet.List, error) {
	return streamJob[fleet.Progress, fleet.List](ctx, c, http.MethodGet, "/v1/fleet", nil, emit)
}

// Locate has the agent find a host in the fabric.
func (c *Client) Locate(ctx context.Context, search fleet.Search) (fleet.Location, error) {
	return runJob[struct{}, fleet.Location](ctx, c, "/v1/locate", search, nil)
}

// History returns the events of the agent's own PE.
func (c *Client) History(ctx context.Context, request fleet.HistoryRequest) (fleet.History, error) {
	return post[fleet.History](ctx, c, "/v1/history", request)
}

// Locate finds a host in the fabric. An error is a fault in the request.
func (m Members) Locate(ctx context.Context, search fleet.Search) (fleet.Location, error) {
	return fleet.Locator{Fleet: m.Fleet, Local: m.Local, Roster: m.Roster(ctx), Sight: m.sight}.Locate(ctx, search)
}

func (m Members) sight(ctx context.Context, member fleet.Member, target string) (fleet.Sighting, error) {
	client := m.Client(member)
	ctx, cancel := client.within(ctx, promptTimeout)
	defer cancel()
	return get[fleet.Sighting](ctx, client, "/v1/sightings", url.Values{"target": {target}})
}

func (s *Server) listFleet(w http.ResponseWriter, r *http.Request) error {
	return serveGathered(s, w, r, func(ctx context.Context, c *Client) (fleet.Agent, error) {
		status, err := c.Status(ctx)
		agent := fleet.Agent{
			Hostname: status.Hostname, Version: status.Version, Started: status.Started,
			Warnings: slices.Concat(status.NotReady, status.Warnings),
		}
		if status.Fleet != nil {
			agent.Keys = status.Fleet.Keys
		}
		return agent, err
	}, fleet.ListOf)
}

func (s *Server) locate(w http.ResponseWriter, r *http.Request) error {
	search, err := readJSON[fleet.Search](s, w, r)
	if err != nil {
		return err
	}
	return serveJob(s, w, r, func(ctx context.Context, _ func(struct{})) (fleet.Location, error) {
		location, err := s.backend.Members.Locate(ctx, search)
		if err != nil {
			return location, badRequest(err)
		}
		return location, nil
	})
}

func (s *Server) history(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[fleet.HistoryRequest](s, w, r)
	if err != nil {
		return err
	}
	events, err := s.backend.Members.Local.History(request)
	if err != nil {
		return badRequest(err)
	}
	return writeJSON(w, http.StatusOK, events)
}

func (s *Server) roster(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, s.backend.Members.Fleet.Roster())
}

func (s *Server) sighting(w http.ResponseWriter, r *http.Request) error {
	sighting, err := s.backend.Members.Local.Sight(r.URL.Query().Get("target"))
	if err != nil {
		return badRequest(err)
	}
	return writeJSON(w, http.StatusOK, sighting)
}

func (s *Server) profile(w http.ResponseWriter, r *http.Request) error {
	profile, err := inTurn(r.Context(), s, s.backend.Members.Local.Profile)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, profile)
}
