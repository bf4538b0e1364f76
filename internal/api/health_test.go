package api

import (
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
