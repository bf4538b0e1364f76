package api

import (
	"context"
	"net/http"
	"net/url"
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Ping is the question of [Client.Ping].
func Ping(spec probe.Spec) Question[probe.Result] { return posted[probe.Result]("/v1/probes", spec) }

// Trace is the question of [Client.Trace].
func Trace(spec probe.Spec) Question[probe.Trace] { return posted[probe.Trace]("/v1/traces", spec) }

// Explain is the question of [Client.Explain].
func Explain(request explain.Request) Question[explain.Explanation] {
	return posted[explain.Explanation]("/v1/explain", request)
}

// Table is the question of [Page].
func Table[R any](table show.Table, query url.Values) Question[show.Page[R]] {
	return Question[show.Page[R]]{path: version + table.Name + "?" + query.Encode()}
}

// CheckFleet has every member check the fabric. Progress is the sum of all.
func (c *Client) CheckFleet(ctx context.Context, request health.Request, emit func(health.Progress)) (health.Mesh, error) {
	return runJob[health.Progress, health.Mesh](ctx, c, onAllPath("/v1/checks"), request, emit)
}

// AuditFleet has every member audit itself, and compares them.
func (c *Client) AuditFleet(ctx context.Context, request health.AuditRequest, emit func(fleet.Progress)) (fleet.Audit, error) {
	return runJob[fleet.Progress, fleet.Audit](ctx, c, onAllPath("/v1/audits"), request, emit)
}

// FleetHistory returns the events of every member.
func (c *Client) FleetHistory(ctx context.Context, request fleet.HistoryRequest, emit func(fleet.Progress)) (fleet.History, error) {
	return runJob[fleet.Progress, fleet.History](ctx, c, onAllPath("/v1/history"), request, emit)
}

// readValid is readJSON for a request that can check itself.
func readValid[T any, P interface {
	*T
	Validate() error
}](s *Server, w http.ResponseWriter, r *http.Request) (T, error) {
	request, err := readJSON[T](s, w, r)
	if err != nil {
		return request, err
	}
	if err := P(&request).Validate(); err != nil {
		return request, badRequest(err)
	}
	return request, nil
}

func (s *Server) checkOnAll(w http.ResponseWriter, r *http.Request) error {
	request, err := readValid[health.Request](s, w, r)
	if err != nil {
		return err
	}
	members := s.backend.Members
	return serveJob(s, w, r, func(ctx context.Context, emit func(health.Progress)) (health.Mesh, error) {
		sum := progressSum{emit: emit}
		roster := members.Roster(ctx)
		turns := turnsFor(len(roster.Members))
		answers, err := gather(ctx, members, roster, nil, func(ctx context.Context, c *Client) (report health.Report, err error) {
			turns.take(ctx, func(progressed func()) {
				tell := sum.part()
				report, err = c.Check(ctx, request, func(p health.Progress) {
					progressed()
					tell(p)
				})
			})
			return report, err
		})
		return fleet.MergeChecks(answers), err
	})
}

// A progressSum adds up the progress of several checks. Its emit may be nil.
type progressSum struct {
	mu   sync.Mutex
	sum  health.Progress
	emit func(health.Progress)
}

// part returns the function to which one check tells its progress.
func (p *progressSum) part() func(health.Progress) {
	var last health.Progress
	return func(now health.Progress) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.sum.Done += now.Done - last.Done
		p.sum.Failed += now.Failed - last.Failed
		p.sum.Total += now.Total - last.Total
		last = now
		if p.emit != nil {
			p.emit(p.sum)
		}
	}
}

func (s *Server) auditOnAll(w http.ResponseWriter, r *http.Request) error {
	request, err := readValid[health.AuditRequest](s, w, r)
	if err != nil {
		return err
	}
	examine := func(ctx context.Context, c *Client) (fleet.Examination, error) {
		audit, err := c.Audit(ctx, request)
		if err != nil {
			return fleet.Examination{}, err
		}
		profile, err := get[fleet.Profile](ctx, c, "/v1/profile", nil)
		return fleet.Examination{Audit: audit, Profile: profile}, err
	}
	members := s.backend.Members
	return serveJob(s, w, r, func(ctx context.Context, emit func(fleet.Progress)) (fleet.Audit, error) {
		answers, err := gather(ctx, members, members.widen(ctx, members.Fleet.Roster()), emit, examine)
		return fleet.MergeAudits(answers, members.Local.Facts().Acknowledged), err
	})
}

func (s *Server) historyOnAll(w http.ResponseWriter, r *http.Request) error {
	request, err := readValid[fleet.HistoryRequest](s, w, r)
	if err != nil {
		return err
	}
	return serveGathered(s, w, r,
		func(ctx context.Context, c *Client) (fleet.History, error) { return c.History(ctx, request) },
		func(answers fleet.Answers[fleet.History]) fleet.History {
			return fleet.MergeHistories(request, answers)
		})
}
