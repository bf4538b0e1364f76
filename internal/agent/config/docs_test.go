package config

import (
	"cmp"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/probe/option"
	"github.com/lsp-ping/lsp-ping/test/lab/doctest"
)

const root = "../../.."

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

// keyRow matches the keys, the default and the meaning in a row of the manual.
var keyRow = regexp.MustCompile("(?m)^\\| (`[^|]*) \\|([^|]*)\\| (.*) \\|\n")

// TestGeneratedKeys takes keys and defaults from the code. The page gives each key its place and its meaning.
func TestGeneratedKeys(t *testing.T) {
	const path = root + "/docs/configuration.md"
	defaults := map[string]string{}
	leafDefaults(reflect.ValueOf(Default()).Elem(), "", defaults)
	page := keyRow.ReplaceAllStringFunc(doctest.Read(t, path), func(line string) string {
		cells := keyRow.FindStringSubmatch(line)
		var keys []string
		var fallback string
		for key := range strings.SplitSeq(cells[1], ", ") {
			if value, exists := defaults[strings.Trim(key, "`")]; exists {
				keys = append(keys, key)
				fallback = cmp.Or(fallback, value)
				delete(defaults, strings.Trim(key, "`"))
			}
		}
		switch written := strings.Trim(cells[2], " `"); {
		case len(keys) == 0:
			return ""
		case fallback == "" && (written == "false" || written == "any"):
			fallback = "`" + written + "`"
		case fallback != "":
			fallback = "`" + fallback + "`"
		}
		return doctest.Row(strings.Join(keys, ", "), fallback, cells[3])
	})
	doctest.Hold(t, path, page)
	for key := range defaults {
		t.Errorf("give %s a row with its meaning in docs/configuration.md", key)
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
		for i, block := range fence.FindAllStringSubmatch(doctest.Read(t, page), -1) {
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
	packaged := doctest.Read(t, root+"/packaging/lsp-ping.yaml")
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
