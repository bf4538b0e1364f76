package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/report"
)

// AddReport has the agent originate a report or UPA.
func (c *Client) AddReport(ctx context.Context, request report.Request) (report.Receipt, error) {
	return post[report.Receipt](ctx, c, "/v1/reports", request)
}

// ClearReport has the agent withdraw what [Client.AddReport] made.
func (c *Client) ClearReport(ctx context.Context, request report.Request) (report.Receipt, error) {
	return post[report.Receipt](ctx, c, "/v1/reports/clear", request)
}

func (s *Server) addReport(w http.ResponseWriter, r *http.Request) error {
	return s.changeReport(w, r, s.backend.Reports.Add)
}

func (s *Server) clearReport(w http.ResponseWriter, r *http.Request) error {
	return s.changeReport(w, r, s.backend.Reports.Clear)
}

func (s *Server) changeReport(w http.ResponseWriter, r *http.Request, change func(report.Request) (report.Receipt, error)) error {
	request, err := readJSON[report.Request](s, w, r)
	if err != nil {
		return err
	}
	switch receipt, err := change(request); {
	case err == nil:
		return writeJSON(w, http.StatusOK, receipt)
	case errors.Is(err, report.ErrDisabled):
		return refuse(http.StatusForbidden, Forbidden, "%v", err)
	case errors.Is(err, report.ErrNotFound):
		return refuse(http.StatusNotFound, NotFound, "%v", err)
	case errors.Is(err, report.ErrStorage):
		return err
	default:
		return badRequest(err)
	}
}
