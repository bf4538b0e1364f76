package api

import (
	"encoding"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lookup"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/report"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func description(t *testing.T) *openapi3.T {
	t.Helper()
	doc, err := openapi3.NewLoader().LoadFromData(openAPI)
	labtest.Must(t, err)
	labtest.Must(t, doc.Validate(t.Context()))
	return doc
}

func TestOpenAPIListsExactlyTheRoutes(t *testing.T) {
	described, served := map[string]bool{}, map[string]bool{}
	for path, item := range description(t).Paths.Map() {
		for method, operation := range item.Operations() {
			described[method+" "+path] = operation.Security != nil && len(*operation.Security) == 0
		}
	}
	for _, route := range newSite(t).routes() {
		served[route.method+" "+route.path] = route.need == public
	}
	if diff := cmp.Diff(served, described); diff != "" {
		t.Errorf("routes, and whether they are public (-served +described):\n%s", diff)
	}
}

func TestOpenAPIListsExactlyTheFilters(t *testing.T) {
	doc := description(t)
	for _, table := range []show.Table{show.PeerTable, show.RouteTable, show.FIBTable, show.EVITable, show.UnreachableTable, show.UPATable} {
		var names, kinds []string
		for _, parameter := range doc.Paths.Find("/v1/" + table.Name).Get.Parameters {
			names = append(names, parameter.Value.Name)
			for _, kind := range parameter.Value.Schema.Value.Enum {
				kinds = append(kinds, kind.(string))
			}
		}
		if !slices.Equal(names, slices.Concat(table.Filters, []string{"limit", "after"})) || !slices.Equal(kinds, table.Kinds) {
			t.Errorf("%+v is described with %v and the kinds %v", table, names, kinds)
		}
	}
}

func TestOpenAPIListsExactlyTheFields(t *testing.T) {
	doc := description(t)
	for name, value := range map[string]any{
		"Error": Error{}, "Status": Status{}, "Probe": probe.Spec{},
		"PingLine": line[probe.Event, probe.Result]{}, "TraceLine": line[probe.Event, probe.Trace]{},
		"Peer": show.Peer{}, "Route": show.Route{}, "Entry": show.Entry{}, "EVI": show.EVI{},
		"Question": explain.Request{}, "Explanation": explain.Explanation{},
		"LookupRequest": lookup.Request{}, "LookupLine": line[struct{}, lookup.Result]{},
		"ReportRequest": report.Request{}, "Receipt": report.Receipt{},
		"FlowRequest": flow.Request{}, "FlowResult": flow.Result{},
		"Unreachable": unreach.Route{}, "UPA": upa.Route{},
		"Doctor": doctor.Report{}, "Members": fleet.List{}, "Search": fleet.Search{}, "Location": fleet.Location{},
		"HistoryRequest": fleet.HistoryRequest{}, "History": fleet.History{},
		"Inventory": fleet.Inventory{}, "Underlay": fleet.Underlay{},
		"Merged": fleet.Merged[struct{}]{}, "FleetCheck": health.Mesh{}, "FleetAudit": fleet.Audit{},
	} {
		compareFields(t, name, reflect.TypeOf(value), doc.Components.Schemas[name].Value, map[reflect.Type]bool{})
	}
}

func compareFields(t *testing.T, path string, of reflect.Type, schema *openapi3.Schema, seen map[reflect.Type]bool) {
	t.Helper()
	for of.Kind() == reflect.Pointer {
		of = of.Elem()
	}
	want := jsonTypeOf(of)
	switch {
	case len(schema.OneOf) > 0:
		if !slices.ContainsFunc(schema.OneOf, func(s *openapi3.SchemaRef) bool { return s.Value.Type.Is(want) }) {
			t.Errorf("%s: no alternative has the type %s", path, want)
		}
	case len(schema.AllOf) == 0 && !schema.Type.Is(want):
		t.Errorf("%s: described as %v, but is %s", path, schema.Type, want)
	case want == "array":
		compareFields(t, path+"[]", of.Elem(), schema.Items.Value, seen)
	case want == "object" && of.Kind() == reflect.Struct && !seen[of]:
		seen[of] = true
		fields, properties := jsonFields(of), propertiesOf(schema)
		if diff := cmp.Diff(slices.Sorted(maps.Keys(fields)), slices.Sorted(maps.Keys(properties))); diff != "" {
			t.Errorf("%s (-sent +described):\n%s", path, diff)
			return
		}
		for name, field := range fields {
			compareFields(t, path+"."+name, field, properties[name].Value, seen)
		}
	}
}

func jsonTypeOf(of reflect.Type) string {
	switch kind := of.Kind(); {
	case of.Implements(reflect.TypeFor[encoding.TextMarshaler]()), kind == reflect.String, of == reflect.TypeFor[[]byte]():
		return "string"
	case kind == reflect.Bool:
		return "boolean"
	case kind == reflect.Float64:
		return "number"
	case kind == reflect.Slice:
		return "array"
	case kind == reflect.Struct, kind == reflect.Map:
		return "object"
	}
	return "integer"
}

func jsonFields(of reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	for _, field := range reflect.VisibleFields(of) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			fields[name] = field.Type
		}
	}
	return fields
}

func propertiesOf(schema *openapi3.Schema) openapi3.Schemas {
	properties := openapi3.Schemas{}
	maps.Copy(properties, schema.Properties)
	for _, part := range schema.AllOf {
		maps.Copy(properties, propertiesOf(part.Value))
	}
	return properties
}
