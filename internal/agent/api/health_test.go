package api

import (
	"net/http"
	"reflect"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

func TestOpenAPIListsExactlyTheFieldsOfChecks(t *testing.T) {
	doc := description(t)
	for name, value := range map[string]any{
		"CheckRequest": health.Request{}, "CheckLine": line[health.Progress, health.Report]{},
		"AuditRequest": health.AuditRequest{}, "Audit": health.Audit{},
	} {
		compareFields(t, name, reflect.TypeOf(value), doc.Components.Schemas[name].Value, map[reflect.Type]bool{})
	}
}

func TestChecksAreHeldToTheLimits(t *testing.T) {
	client := newSite(t).with("limits: {count: 10, size: 500}").overSocket()
	for _, c := range []struct {
		path, body string
		status     int
		words      string
	}{
		{"/v1/checks", `{"size": 501}`, http.StatusUnprocessableEntity, "api.limits.size"},
		{"/v1/checks", `{"targets": [` + aProbe + `, {"kind": "evi", "target": "10", "count": 11}]}`, http.StatusUnprocessableEntity, "target 2: a count"},
		{"/v1/checks", `{"targets": [` + aProbe + `], "deep": true}`, http.StatusBadRequest, "place of the matrix"},
		{"/v1/checks", `{"targets": [` + aProbe + `, {"kind": "evi", "target": "10", "count": 10}]}`, http.StatusUnprocessableEntity, "come to 11 requests"},
		{"/v1/audits", `{"settle": -1}`, http.StatusBadRequest, ""},
	} {
		ask(t, client, http.MethodPost, c.path, c.body).expect(t, c.status, c.words)
	}
}
