package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/metrics"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

const (
	scrapeTimeoutHeader  = "X-Prometheus-Scrape-Timeout-Seconds"
	defaultScrapeTimeout = 2 * time.Minute
	// scrapeMargin is the time left for the answer to reach Prometheus.
	scrapeMargin = 500 * time.Millisecond
)

// scrapeProbe serves /probe in the manner of blackbox_exporter.
func (s *Server) scrapeProbe(w http.ResponseWriter, r *http.Request) error {
	spec, budget, err := parseScrape(r)
	if err != nil {
		return badRequest(err)
	}
	ctx, _, done, err := s.startJob(r.Context())
	if err != nil {
		return err
	}
	defer done()
	ctx, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	start := time.Now()
	result, err := s.backend.Prober.Ping(ctx, spec, func(probe.Event) {})
	if errors.Is(context.Cause(ctx), errStopping) {
		err = errStopping
	}
	if err == nil && ctx.Err() != nil && result.WaitedSeconds > 0 {
		err = probe.ErrBusy // Other probes took the time, so the network is not to blame.
	}
	if err != nil {
		return probeError(err)
	}
	// What the scrape's time-out cut short has not been shown to work.
	result.OK = result.OK && ctx.Err() == nil
	allowWrite(w)
	metrics.Probe(result, time.Since(start)).ServeHTTP(w, r)
	return nil
}

func parseScrape(r *http.Request) (spec probe.Spec, budget time.Duration, _ error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return spec, 0, err
	}
	if spec, err = option.FromQuery(query); err != nil {
		return spec, 0, err
	}
	budget = defaultScrapeTimeout
	if header := r.Header.Get(scrapeTimeoutHeader); header != "" {
		timeout, err := input.ParseDuration(header)
		if err != nil || timeout.Std() < time.Millisecond {
			return spec, 0, errors.New(scrapeTimeoutHeader + " is not a positive number of seconds")
		}
		budget = max(timeout.Std()-scrapeMargin, timeout.Std()/2)
	}
	spec.Count = cmp.Or(spec.Count, 1)
	// A request that times out within the scrape gets its cause named.
	spec.Timeout = input.Duration(min(cmp.Or(spec.Timeout.Std(), probe.DefaultTimeout), budget*3/4))
	return spec, budget, nil
}
