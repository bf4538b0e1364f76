package api

import (
	_ "embed"
	"net/http"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
)

//go:embed openapi.yaml
var openAPI []byte

// A handler returns an error only if it has written nothing.
type handler func(http.ResponseWriter, *http.Request) error

type route struct {
	method, path string
	need         access
	handle       handler
}

// routes must agree with openapi.yaml; a test holds them together.
func (s *Server) routes() []route {
	return append(s.fleetRoutes(), []route{
		{http.MethodGet, "/healthz", public, s.healthz},
		{http.MethodGet, "/readyz", public, s.readyz},
		{http.MethodGet, "/metrics", read, s.metrics},
		{http.MethodGet, "/probe", read, s.scrapeProbe},
		{http.MethodGet, "/v1/openapi.yaml", read, serveOpenAPI},
		{http.MethodGet, "/v1/status", read, s.status},
		{http.MethodGet, doctorPath, read, s.doctor},
		{http.MethodPost, "/v1/probes", read, s.ping},
		{http.MethodPost, "/v1/traces", read, s.trace},
		{http.MethodPost, lookupsPath, read, s.lookup},
		{http.MethodPost, "/v1/explain", read, s.explain},
		{http.MethodPost, "/v1/checks", read, s.check},
		{http.MethodPost, "/v1/audits", read, s.audit},
		{http.MethodPost, flowsPath, read, s.flow},
		{http.MethodPost, hopsPath, read, s.hop},
		{http.MethodPost, "/v1/reports", admin, s.addReport},
		{http.MethodPost, "/v1/reports/clear", admin, s.clearReport},
		{http.MethodDelete, jobsPath + "{id}", read, s.stopJob},
		tableRoute(s, show.PeerTable, s.backend.Tables.Peers),
		tableRoute(s, show.RouteTable, s.backend.Tables.Routes),
		tableRoute(s, show.FIBTable, s.backend.Tables.FIB),
		tableRoute(s, show.EVITable, s.backend.Tables.EVIs),
		tableRoute(s, show.UnreachableTable, s.backend.Tables.Unreachable),
		tableRoute(s, show.UPATable, s.backend.Tables.UPA),
	}...)
}

func (s *Server) handler() http.Handler {
	byPath := map[string][]route{}
	for _, r := range s.routes() {
		byPath[r.path] = append(byPath[r.path], r)
	}
	byPath["/"] = nil
	mux := http.NewServeMux()
	for path, routes := range byPath {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, choose(routes, r.Method)) })
	}
	return mux
}

// choose returns the route for a method, or one that says why there is none.
func choose(routes []route, method string) route {
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if i := slices.IndexFunc(routes, func(r route) bool { return r.method == method }); i >= 0 {
		return routes[i]
	}
	return route{need: public, handle: func(w http.ResponseWriter, r *http.Request) error {
		if len(routes) == 0 {
			return refuse(http.StatusNotFound, NotFound, "no route %.80q: see /v1/openapi.yaml", r.URL.Path)
		}
		methods := make([]string, len(routes))
		for i, other := range routes {
			methods[i] = other.method
		}
		w.Header().Set("Allow", strings.Join(methods, ", "))
		return refuse(http.StatusMethodNotAllowed, BadRequest, "this route takes %s", strings.Join(methods, " or "))
	}}
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request, route route) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	err := s.policy.Load().permit(r, route.need)
	if err != nil {
		// Nothing that the caller wrote is logged: it could be a secret.
		s.refusals.Do(func() {
			s.log.Warn("refused an API request", "from", r.RemoteAddr, "route", route.path, "code", asError(err).Code)
		})
	} else {
		err = route.handle(w, withAsker(r))
	}
	if err != nil {
		writeError(w, err)
	}
}

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", "application/yaml")
	allowWrite(w)
	_, _ = w.Write(openAPI) // The caller has left.
	return nil
}
