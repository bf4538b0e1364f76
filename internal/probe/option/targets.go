package option

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// maxErrors is how many faulty lines of one file are reported.
const maxErrors = 10

// LoadTargets reads a file of probes, one a line, each as it would be typed
// after "lsp-ping": KIND TARGET [--flag value]...
func LoadTargets(path string) ([]probe.Spec, error) {
	text, err := input.Read(path)
	if err != nil {
		return nil, err
	}
	return ParseTargets(path, []byte(text))
}

// ParseTargets is LoadTargets for text at hand.
func ParseTargets(name string, data []byte) ([]probe.Spec, error) {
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
	targets := make([]probe.Spec, len(lines))
	var errs []error
	for i, line := range lines {
		err := parseTarget(&targets[i], line.Words)
		if err != nil && len(errs) < maxErrors {
			errs = append(errs, &input.Error{File: name, Line: line.Number, Cause: err})
		}
	}
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	return targets, nil
}

var errNoTarget = errors.New("the target is missing: write KIND TARGET [--flag value]")

func parseTarget(spec *probe.Spec, words []string) error {
	if strings.EqualFold(words[0], "lsp-ping") {
		words = words[1:]
	}
	positional, err := parseFlags(spec, words)
	switch {
	case err != nil:
		return err
	case len(positional) == 0:
		return errNoTarget
	case len(positional) > 2:
		return fmt.Errorf("unexpected %.40q: write one target a line", positional[2])
	case len(positional) == 2:
		spec.Target = strings.TrimSpace(positional[1])
	}
	if err := text(&spec.Kind, positional[0]); err != nil {
		return fmt.Errorf("%.40q is not a probe; a line begins with the kind: %w", positional[0], err)
	}
	if spec.LacksTarget() {
		return errNoTarget
	}
	return spec.ValidateUnattended()
}

// parseFlags sets the flags, wherever they stand, and returns the other words.
func parseFlags(spec *probe.Spec, words []string) (positional []string, err error) {
	given := map[string]bool{}
	for i := 0; i < len(words); i++ {
		// Word processors turn two hyphens into a dash.
		bare := strings.TrimLeft(words[i], "-–—")
		if bare == words[i] {
			positional = append(positional, bare)
			continue
		}
		flag, value, hasValue := strings.Cut(bare, "=")
		o, err := findFlag(flag)
		switch {
		case err != nil:
			return nil, err
		case given[o.Name] && !o.Repeats():
			return nil, fmt.Errorf("--%s is given twice", flag)
		case hasValue:
		case o.IsSwitch():
			value = "true"
		case i+1 == len(words):
			return nil, fmt.Errorf("--%s needs a value", flag)
		default:
			i++
			value = words[i]
		}
		given[o.Name] = true
		if err := o.Store(spec, value); err != nil {
			return nil, fmt.Errorf("--%s: %w", flag, err)
		}
	}
	return positional, nil
}

func findFlag(flag string) (Option, error) {
	options := OfChecks()
	if i := slices.IndexFunc(options, func(o Option) bool { return o.isNamed(flag) || o.hasKey(flag) }); i >= 0 {
		return options[i], nil
	}
	names := make([]string, len(options))
	for i, o := range options {
		names[i] = o.Name
	}
	nearest := input.Nearest(canonical(flag), names)
	return Option{}, fmt.Errorf("unknown flag %.40q; the nearest known flag is --%s", flag, nearest)
}
