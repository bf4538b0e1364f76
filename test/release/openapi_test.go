package release_test

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// apiOf lists the routes with their parameters and bodies, and the fields of each named schema.
func apiOf(t *testing.T, v version) []string {
	doc, err := openapi3.NewLoader().LoadFromFile(findOpenAPI(t, v.dir))
	labtest.Must(t, err)
	var facts []string
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			facts = append(facts, operationFacts(method+" "+path, operation)...)
		}
	}
	for name, schema := range doc.Components.Schemas {
		facts = append(facts, schemaFacts(name, schema.Value, false)...)
	}
	return facts
}

func findOpenAPI(t *testing.T, dir string) (found string) {
	labtest.Must(t, filepath.WalkDir(filepath.Join(dir, "internal"), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == "openapi.yaml" {
			found = path
		}
		return err
	}))
	return found
}

func operationFacts(route string, operation *openapi3.Operation) []string {
	var facts []string
	for _, parameter := range operation.Parameters {
		facts = append(facts, route+" takes "+parameter.Value.Name)
	}
	for status, response := range operation.Responses.Map() {
		if status == "default" {
			continue
		}
		facts = append(facts, route+" answers "+status)
		for media := range response.Value.Content {
			facts = append(facts, route+" answers "+media)
		}
	}
	return facts
}

// schemaFacts follows a reference only for what it makes part of this schema.
func schemaFacts(path string, schema *openapi3.Schema, referenced bool) []string {
	var facts []string
	for _, kind := range schema.Type.Slice() {
		facts = append(facts, path+": "+kind)
	}
	if referenced {
		return facts
	}
	for _, value := range schema.Enum {
		facts = append(facts, fmt.Sprintf("%s may be %v", path, value))
	}
	for _, part := range slices.Concat(schema.AllOf, schema.OneOf) {
		facts = append(facts, schemaFacts(path, part.Value, false)...)
	}
	for name, property := range schema.Properties {
		facts = append(facts, schemaFacts(path+"."+name, property.Value, property.Ref != "")...)
	}
	if items := schema.Items; items != nil {
		facts = append(facts, schemaFacts(path+"[]", items.Value, items.Ref != "")...)
	}
	return facts
}
