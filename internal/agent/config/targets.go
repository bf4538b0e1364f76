package config

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Target is one line of a targets file.
type Target struct {
	Line int
	Probe
}

// flagKeys are the flags whose names differ from their keys.
var flagKeys = map[string]string{
	"c": "count", "i": "echo_interval", "interval": "echo_interval", "W": "timeout", "s": "size", "t": "ttl",
	"vni": "evi", "next_hop": "nexthop", "exp": "tc", "traffic_class": "tc",
}

// LoadTargets reads a file of probes, one a line, each as it would be typed
// after "lsp-ping": KIND TARGET [--flag value]...
func LoadTargets(path string) ([]Target, error) {
	text, err := input.Read(path)
	if err != nil {
		return nil, err
	}
	return ParseTargets(path, []byte(text))
}

// ParseTargets is LoadTargets for text at hand.
func ParseTargets(name string, data []byte) ([]Target, error) {
	text, err := input.Decode(name, data)
	if err != nil {
		return nil, err
	}
	lines, err := input.Lines(name, text)
	if err != nil {
		return nil, err
	}
	if len(lines) == 0 {
		return nil, input.Errorf(name, 0, "no targets: write one a line, such as: host 203.0.113.12")
	}
	d := newDecoder(name)
	targets := make([]Target, len(lines))
	for i, line := range lines {
		targets[i].Line = line.Number
		if err := targets[i].parse(line.Words); err != nil {
			d.failAt(line.Number, "", err)
		}
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return targets, nil
}

func (p *Probe) parse(words []string) error {
	if strings.EqualFold(words[0], "lsp-ping") {
		words = words[1:]
	}
	positional, err := p.parseFlags(words)
	if err != nil {
		return err
	}
	if len(positional) > 0 {
		if err := p.set("kind", positional[0]); err != nil {
			return fmt.Errorf("a line begins with the kind of probe: %w", err)
		}
	}
	if len(positional) > 1 {
		p.Target = strings.TrimSpace(positional[1])
	}
	switch {
	case !p.Kind.IsProbe():
		return fmt.Errorf("%s is not a probe: a targets file lists single probes", p.Kind)
	case p.lacksTarget():
		return errors.New("the target is missing: write KIND TARGET [--flag value]")
	case len(positional) > 2:
		return fmt.Errorf("unexpected %.40q: write one target a line", positional[2])
	}
	return nil
}

// parseFlags sets the flags, wherever they stand, and returns the other words.
func (p *Probe) parseFlags(words []string) (positional []string, err error) {
	given := map[string]bool{}
	for i := 0; i < len(words); i++ {
		// Word processors turn two hyphens into a dash.
		bare := strings.TrimLeft(words[i], "-–—")
		if bare == words[i] {
			positional = append(positional, bare)
			continue
		}
		flag, value, hasValue := strings.Cut(bare, "=")
		k, err := keyOfFlag(flag)
		switch {
		case err != nil:
			return nil, err
		case given[k.name] && k.field.Type.Kind() != reflect.Slice:
			return nil, fmt.Errorf("--%s is given twice", flag)
		case hasValue:
		case k.field.Type.Kind() == reflect.Bool:
			value = "true"
		case i+1 == len(words):
			return nil, fmt.Errorf("--%s needs a value", flag)
		default:
			i++
			value = words[i]
		}
		given[k.name] = true
		if err := p.set(k.name, value); err != nil {
			return nil, fmt.Errorf("--%s: %w", flag, err)
		}
	}
	return positional, nil
}

func keyOfFlag(flag string) (key, error) {
	name, ok := flagKeys[flag]
	if !ok {
		if name, ok = flagKeys[canonicalKey(flag)]; !ok {
			name = canonicalKey(flag)
		}
	}
	k, known := findKey(reflect.TypeFor[Probe](), name)
	if !known || name == "kind" || name == "target" {
		nearest := strings.TrimPrefix(nearestKey(reflect.TypeFor[Probe](), name), "echo_")
		return key{}, fmt.Errorf("unknown flag %.40q; the nearest known flag is --%s", flag, strings.ReplaceAll(nearest, "_", "-"))
	}
	return k, nil
}

// set parses text into the field of a key. A list grows by the items between
// commas, or between the slashes of a label stack.
func (p *Probe) set(name, text string) error {
	k, _ := findKey(reflect.TypeFor[Probe](), name)
	v := reflect.ValueOf(p).Elem().FieldByIndex(k.field.Index)
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	if isScalar(v.Type()) {
		return setScalar(v, k.field.Tag, text)
	}
	if name == "label" {
		text = strings.ReplaceAll(text, "/", ",")
	}
	for part := range strings.SplitSeq(text, ",") {
		element := reflect.New(v.Type().Elem()).Elem()
		if err := setScalar(element, k.field.Tag, part); err != nil {
			return err
		}
		v.Set(reflect.Append(v, element))
	}
	return nil
}
