package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
)

const (
	flowsPath = "/v1/flows"
	hopsPath  = "/v1/flows/hops"
	// hopTimeout allows for a neighbour that does not answer, and for a slow tracer.
	hopTimeout = 15 * time.Second
)

// Flow has the agent follow a conversation through the fabric.
func (c *Client) Flow(ctx context.Context, request flow.Request) (flow.Result, error) {
	return runJob[struct{}, flow.Result](ctx, c, flowsPath, request, nil)
}

// Flow is the question of [Client.Flow], for all members.
func Flow(request flow.Request) Question[flow.Result] { return posted[flow.Result](flowsPath, request) }

func (s *Server) flow(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[flow.Request](s, w, r)
	if err != nil {
		return err
	}
	return serveJob(s, w, r, func(ctx context.Context, _ func(struct{})) (flow.Result, error) {
		result, err := s.backend.Flows.Trace(ctx, request, callerOf(r))
		switch {
		case errors.Is(err, flow.ErrBusy):
			return result, refuse(http.StatusTooManyRequests, OverLimit, "%v", err)
		case err != nil:
			return result, badRequest(err)
		}
		return result, nil
	})
}

// hop serves the agent that follows a flow. It takes a frame's MACs, so no other caller may use it.
func (s *Server) hop(w http.ResponseWriter, r *http.Request) error {
	if !isFromFleet(r) {
		return refuse(http.StatusForbidden, Forbidden, "only a member of the fleet may call this: use %s", flowsPath)
	}
	call, err := readJSON[hop.Call](s, w, r)
	if err != nil {
		return err
	}
	if call.Arm != nil {
		call.Arm.Asker = fmt.Sprintf("%.140s, says %.50s", call.Arm.Asker, r.RemoteAddr)
	}
	reply, err := s.backend.Hops.Answer(r.Context(), call)
	if err != nil {
		return badRequest(err)
	}
	return writeJSON(w, http.StatusOK, reply)
}

// callerOf names whoever has sent a request, for a log. On the socket, the address is its user and process.
func callerOf(r *http.Request) string {
	if r.TLS != nil && len(r.TLS.PeerCertificates) > 0 {
		return fmt.Sprintf("%.40s at %s", r.TLS.PeerCertificates[0].Subject.CommonName, r.RemoteAddr)
	}
	return r.RemoteAddr
}

// FlowFleet is the fleet as a flow needs it.
type FlowFleet struct {
	Members
	// Own is this PE's part.
	Own *hop.Service
}

// Hop implements [flow.Fleet].
func (f FlowFleet) Hop(ctx context.Context, member fleet.Member, call hop.Call) (hop.Reply, error) {
	if member.Self {
		return flow.CallOwn(ctx, f.Own, call)
	}
	client := f.Client(member)
	ctx, cancel := client.within(ctx, hopTimeout)
	defer cancel()
	reply, err := post[hop.Reply](ctx, client, hopsPath, call)
	if HasCode(err, BadRequest) {
		return reply, &flow.CallError{Message: err.Error()}
	}
	return reply, err
}

// Diagnose implements [flow.Fleet].
func (f FlowFleet) Diagnose(ctx context.Context, member fleet.Member, err error) finding.Finding {
	return f.Fleet.Diagnose(ctx, member, err)
}
