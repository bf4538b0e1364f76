package agent

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestRealAnswersFitTheOpenAPIFile(t *testing.T) {
	if !inOwnNamespace(t) {
		return
	}
	startRouter(t)
	start(t, "listen: 127.0.0.1", sideSession).expectNotice("READY=1").expectAdmitted("192.0.2.2", true)
	doc, err := openapi3.NewLoader().LoadFromData([]byte(fetch(t, "/v1/openapi.yaml")))
	labtest.Must(t, err)
	const healthy = `{"kind": "evi", "target": "10", "pe": "192.0.2.1", "via": "udp", "scope": "data", "count": 1`
	for _, request := range []string{
		"GET /healthz", "GET /readyz", "GET /v1/status", "GET /v1/peers", "GET /v1/routes", "GET /v1/routes?limit=0",
		"GET /v1/fib?limit=3", "GET /v1/fib", "GET /v1/evis", "GET /v1/unreachable", "GET /v1/upa",
		"POST /v1/probes " + healthy + `}`,
		"POST /v1/probes " + healthy + `, "flows": 2}`,
		"POST /v1/probes?stream=true " + healthy + `, "capture": true}`,
		`POST /v1/probes?stream=true {"kind": "imet", "target": "192.0.2.2", "count": 1, "timeout": 0.05}`,
		`POST /v1/probes {"kind": "host", "target": "203.0.113.99"}`,
		`POST /v1/probes {"kind": "evi", "target": "10", "count": 20000}`,
		`POST /v1/traces {"kind": "ldp", "target": "192.0.2.2"}`,
		`POST /v1/traces?stream=true {"kind": "evi", "target": "10", "pe": "192.0.2.1", "timeout": 0.05, "max_hops": 2}`,
		`POST /v1/explain {"target": "203.0.113.12"}`,
		`POST /v1/reports {"prefix": "203.0.113.0/24"}`,
		`POST /v1/audits {}`,
		"GET /v1/doctor", "GET /v1/inventory", "GET /v1/underlay", `POST /v1/history {}`,
		`POST /v1/locate {"target": "203.0.113.12"}`,
		`POST /v1/lookups {"target": "evis", "pe": "192.0.2.1"}`,
		`POST /v1/checks {"timeout": 0.05}`,
	} {
		t.Run(request, func(t *testing.T) { validateAnswer(t, doc, request) })
	}
}

func validateAnswer(t *testing.T, doc *openapi3.T, line string) {
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, "http://127.0.0.1:9503"+path, strings.NewReader(body))
	labtest.Must(t, err)
	request.Header.Set("Content-Type", "application/json")
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	labtest.Must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	labtest.Must(t, err)

	responses := doc.Paths.Find(request.URL.Path).GetOperation(method).Responses
	described := responses.Status(response.StatusCode)
	if described == nil {
		described = responses.Default()
	}
	content := described.Value.Content.Get(response.Header.Get("Content-Type"))
	if content == nil || len(text) == 0 || response.StatusCode == http.StatusInternalServerError {
		t.Fatalf("got %s, %v, %s", response.Status, response.Header, text)
	}
	for object := range strings.Lines(string(text)) {
		var value any
		labtest.Must(t, json.Unmarshal([]byte(object), &value))
		if err := content.Schema.Value.VisitJSON(value); err != nil {
			t.Errorf("%s\n%.300v", object, err)
		}
	}
}
