package config

import (
	"fmt"
	"reflect"
	"strings"
)

// key is a field of a section, as the file names it.
type key struct {
	name  string
	field reflect.StructField
}

// keysOf lists the keys of a section, those of embedded structs included.
func keysOf(section reflect.Type) []key {
	var keys []key
	for _, field := range reflect.VisibleFields(section) {
		if name := field.Tag.Get("yaml"); name != "" && name != "-" {
			keys = append(keys, key{name, field})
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
		if !isScalar(t) {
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
	const longest = 64
	name = name[:min(len(name), longest)]
	nearest, least := "", 2*longest
	for _, k := range keysOf(section) {
		distance := editDistance(name, k.name)
		if len(name) > 2 && len(k.name) > 2 && (strings.Contains(k.name, name) || strings.Contains(name, k.name)) {
			distance = min(distance, 2)
		}
		if distance < least {
			nearest, least = k.name, distance
		}
	}
	return nearest
}

// editDistance counts the characters to add, remove, replace or swap with
// their neighbour.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-2][j-2], d[i-1][j], d[i][j-1])
			default:
				d[i][j] = 1 + min(d[i-1][j-1], d[i-1][j], d[i][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
