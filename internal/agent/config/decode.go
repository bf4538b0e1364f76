package config

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// maxErrors is how many faults of one file are reported.
const maxErrors = 10

// decoder fills the configuration's structs from a YAML tree. The library's
// own decoding would guess types, lose lines and stop at the first fault.
type decoder struct {
	file  string
	lines map[string]int // by path, such as bgp.peers[0].port
	errs  []error
}

// defaulter is a list item that has defaults of its own.
type defaulter interface{ setDefaults() }

func newDecoder(file string) *decoder {
	return &decoder{file: file, lines: map[string]int{}}
}

func (d *decoder) err() error { return errors.Join(d.errs...) }

func (d *decoder) failAt(line int, path string, cause error) {
	if len(d.errs) == maxErrors {
		return
	}
	if path != "" {
		cause = fmt.Errorf("%s: %w", path, cause)
	}
	d.errs = append(d.errs, &input.Error{File: d.file, Line: line, Cause: cause})
}

// failf reports a fault on the line of path, or of its nearest parent that is
// in the file.
func (d *decoder) failf(path, format string, args ...any) {
	present := path
	for present != "" && !d.has(present) {
		present = present[:max(strings.LastIndexAny(present, ".["), 0)]
	}
	d.failAt(d.lines[present], path, fmt.Errorf(format, args...))
}

func (d *decoder) has(path string) bool { return d.lines[path] != 0 }

func item(path string, index int) string { return fmt.Sprintf("%s[%d]", path, index) }

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return resolve(node).ShortTag() == "!!null" }

func (d *decoder) value(node *yaml.Node, v reflect.Value, tag reflect.StructTag, path string) {
	node = resolve(node)
	switch {
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.value(node, v.Elem(), tag, path)
	case isScalar(v.Type()):
		text, err := scalarText(node)
		if err == nil {
			err = setScalar(v, tag, text)
		}
		if err != nil {
			d.failAt(node.Line, path, err)
		}
	case v.Kind() == reflect.Slice:
		d.list(node, v, tag, path)
	default:
		d.section(node, v, path)
	}
}

func scalarText(node *yaml.Node) (string, error) {
	switch {
	case node.Kind == yaml.ScalarNode && node.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(node.Tag, "!!"):
		return "", errors.New("a value that begins with ! needs quotation marks")
	case node.Kind == yaml.ScalarNode:
		return node.Value, nil
	case node.Kind == yaml.SequenceNode:
		return "", errors.New("expected one value, found a list")
	case len(node.Content) == 2 && isNull(node.Content[1]) && strings.HasSuffix(node.Content[0].Value, ":"):
		// YAML takes the last colon of 2001:db8:: for the end of a key.
		return node.Content[0].Value + ":", nil
	}
	return "", errors.New("expected one value, found keys")
}

// list takes a lone item for a list of one.
func (d *decoder) list(node *yaml.Node, v reflect.Value, tag reflect.StructTag, path string) {
	items := node.Content
	if node.Kind != yaml.SequenceNode {
		items = []*yaml.Node{node}
	}
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	for i, child := range items {
		if isNull(child) {
			d.failAt(child.Line, item(path, i), errors.New("the list item is empty"))
			continue
		}
		if withDefaults, ok := v.Index(i).Addr().Interface().(defaulter); ok {
			withDefaults.setDefaults()
		}
		d.lines[item(path, i)] = child.Line
		d.value(child, v.Index(i), tag, item(path, i))
	}
}

func (d *decoder) section(node *yaml.Node, v reflect.Value, path string) {
	if node.Kind != yaml.MappingNode {
		d.failAt(node.Line, path, fmt.Errorf("expected keys, such as \"%s: ...\"", keysOf(v.Type())[0].name))
		return
	}
	d.merge(node, v, path)
	seen := map[string]int{}
	for i := 0; i < len(node.Content) && len(d.errs) < maxErrors; i += 2 {
		name, value := resolve(node.Content[i]), node.Content[i+1]
		if name.ShortTag() == "!!merge" {
			continue
		}
		k, known := findKey(v.Type(), canonicalKey(name.Value))
		keyPath := join(path, k.name)
		switch {
		case !known:
			d.failAt(name.Line, path, unknownKey(v.Type(), name.Value))
		case seen[k.name] != 0:
			d.failAt(name.Line, keyPath, fmt.Errorf("already given on line %d", seen[k.name]))
		case isNull(value):
		case k.option != nil:
			d.lines[keyPath] = name.Line
			d.option(value, k.option, v.FieldByIndex(k.field.Index).Addr().Interface().(*probe.Spec), keyPath)
		default:
			d.lines[keyPath] = name.Line
			d.value(value, v.FieldByIndex(k.field.Index), k.field.Tag, keyPath)
		}
		seen[k.name] = name.Line
	}
}

// merge applies "<<: *anchor". Of several anchors the first wins, so it is
// applied last.
func (d *decoder) merge(node *yaml.Node, v reflect.Value, path string) {
	for i := 0; i < len(node.Content); i += 2 {
		if node.Content[i].ShortTag() != "!!merge" {
			continue
		}
		sources := node.Content[i+1 : i+2]
		if list := resolve(sources[0]); list.Kind == yaml.SequenceNode {
			sources = list.Content
		}
		for j := len(sources) - 1; j >= 0; j-- {
			d.section(resolve(sources[j]), v, path)
		}
	}
}
