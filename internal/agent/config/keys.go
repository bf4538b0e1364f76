package config

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

// key is a field of a section, as the file names it.
type key struct {
	name  string
	field reflect.StructField
	// option is set if the field is a probe, which has a key for each of its options.
	option *option.Option
}

// keysOf lists the keys of a section, those of embedded structs included.
func keysOf(section reflect.Type) []key {
	var keys []key
	for _, field := range reflect.VisibleFields(section) {
		if name := field.Tag.Get("yaml"); name != "" && name != "-" {
			keys = append(keys, key{name: name, field: field})
		}
		if field.Type == reflect.TypeFor[probe.Spec]() {
			for _, o := range option.OfChecks() {
				keys = append(keys, key{o.Key(), field, &o})
			}
		}
	}
	return keys
}

// canonicalKey lets a key be typed in any case, and with hyphens as flags are.
func canonicalKey(s string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(s)), "-", "_")
}

func findKey(section reflect.Type, name string) (key, bool) {
	for _, k := range keysOf(section) {
		if k.name == name {
			return k, true
		}
	}
	return key{}, false
}

// allKeys lists the dotted path of every key below a section, parents first.
func allKeys(section reflect.Type, parent string) []string {
	var paths []string
	for _, k := range keysOf(section) {
		path := join(parent, k.name)
		paths = append(paths, path)
		t := k.field.Type
		for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
			t = t.Elem()
		}
		if k.option == nil && !isScalar(t) {
			paths = append(paths, allKeys(t, path)...)
		}
	}
	return paths
}

func join(parent, name string) string {
	return strings.TrimPrefix(parent+"."+name, ".")
}

// unknownKey names the nearest key of the section, and other sections that
// have this very key, since wrong indentation is as common as a typo.
func unknownKey(section reflect.Type, name string) error {
	name = canonicalKey(name)
	message := fmt.Sprintf("unknown key %.40q; the nearest known key is %q", name, nearestKey(section, name))
	if strings.Contains(name, ":") {
		return fmt.Errorf("%s (put a space after the colon)", message)
	}
	var elsewhere []string
	for _, path := range allKeys(reflect.TypeFor[Config](), "") {
		if strings.HasSuffix("."+path, "."+name) || strings.HasSuffix(path, "."+name+"_file") {
			elsewhere = append(elsewhere, path)
		}
	}
	if len(elsewhere) > 0 {
		message += " (or did you mean " + strings.Join(elsewhere, " or ") + "?)"
	}
	return fmt.Errorf("%s", message)
}

func nearestKey(section reflect.Type, name string) string {
	var names []string
	for _, k := range keysOf(section) {
		names = append(names, k.name)
	}
	return input.Nearest(name, names)
}
