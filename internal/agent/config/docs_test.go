package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

const root = "../../.."

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// leafDefaults maps every key that holds a value to the text of its default.
func leafDefaults(v reflect.Value, parent string, into map[string]string) {
	for _, k := range keysOf(v.Type()) {
		field, path := v.FieldByIndex(k.field.Index), join(parent, k.name)
		if field.Kind() == reflect.Slice && !isScalar(field.Type().Elem()) {
			field = reflect.New(field.Type().Elem()).Elem()
			if withDefaults, ok := field.Addr().Interface().(defaulter); ok {
				withDefaults.setDefaults()
			}
		}
		switch {
		case k.option == nil && field.Kind() == reflect.Struct && !isScalar(field.Type()):
			leafDefaults(field, path, into)
		case field.IsZero():
			into[path] = ""
		default:
			into[path] = fmt.Sprint(field.Interface())
		}
	}
}

func TestManualListsEveryKeyWithItsDefault(t *testing.T) {
	want, got := map[string]string{}, map[string]string{}
	leafDefaults(reflect.ValueOf(Default()).Elem(), "", want)
	rows := regexp.MustCompile("(?m)^\\| (`[^|]*)\\|([^|]*)\\|")
	for _, row := range rows.FindAllStringSubmatch(readFile(t, root+"/docs/configuration.md"), -1) {
		value := strings.Trim(row[2], " `")
		if value == "false" || value == "any" {
			value = ""
		}
		for name := range strings.SplitSeq(row[1], ",") {
			got[strings.Trim(name, " `")] = value
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("keys and defaults (-code +manual):\n%s", diff)
	}
}

// examples returns the fenced blocks of a language in the README and the manual.
func examples(t testing.TB, language string) map[string]string {
	t.Helper()
	pages, _ := filepath.Glob(root + "/docs/*.md")
	readme, _ := filepath.Glob(root + "/README.md")
	fence := regexp.MustCompile("(?ms)^ *```" + language + "\n(.*?)^ *```")
	blocks := map[string]string{}
	for _, page := range append(pages, readme...) {
		for i, block := range fence.FindAllStringSubmatch(readFile(t, page), -1) {
			blocks[fmt.Sprintf("%s, example %d", filepath.Base(page), i+1)] = block[1]
		}
	}
	if len(blocks) == 0 {
		t.Fatalf("no %s example found", language)
	}
	return blocks
}

var prometheusKeys = []string{"scrape_configs", "rule_files", "groups", "global", "- job_name", "- alert"}

func TestExamplesLoad(t *testing.T) {
	files := examples(t, "ya?ml")
	packaged := readFile(t, root+"/packaging/lsp-ping.yaml")
	if c := mustParse(t, packaged); !reflect.DeepEqual(c, Default()) {
		t.Errorf("the packaged file changes the defaults: %+v", c)
	}
	files["packaged, all settings on"] = regexp.MustCompile(`(?m)^#( *(?:- |\w+:))`).ReplaceAllString(packaged, "$1")
	for name, text := range files {
		if slices.ContainsFunc(prometheusKeys, func(k string) bool { return strings.Contains("\n"+text, "\n"+k+":") }) {
			continue
		}
		if _, err := Parse(name, []byte(text)); err != nil {
			t.Error(err)
		}
	}
	for name, text := range examples(t, "targets") {
		if _, err := option.ParseTargets(name, []byte(text)); err != nil {
			t.Error(err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range examples(f, "yaml") {
		f.Add([]byte(text))
	}
	f.Add([]byte("bgp: {asn: 1.1, peers: [&a {address: '::1'}, {<<: *a, address: '::2'}]}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("fuzz.yaml", data)
		if (c == nil) == (err == nil) || err != nil && !regexp.MustCompile(`^fuzz.yaml:\d+: `).MatchString(err.Error()) {
			t.Fatalf("got %v with the error %v", c, err)
		}
	})
}
