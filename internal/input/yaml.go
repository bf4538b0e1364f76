package input

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Limits of a YAML document, with its aliases expanded.
const (
	MaxDepth = 16
	MaxNodes = 250_000
)

// YAML parses text as one document and returns its root, or nil if it is
// empty. The tree is finite and within the limits even when aliases are
// followed.
func YAML(name, text string) (*yaml.Node, error) {
	text = trimLines(tidy(text))
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(name, text, err)
		case len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null":
			continue
		case root != nil:
			return nil, Errorf(name, document.Line, "a second YAML document: remove the --- line")
		}
		root = document.Content[0]
		budget := MaxNodes
		if err := checkSize(name, root, 0, &budget); err != nil {
			return nil, err
		}
	}
}

// trimLines removes trailing white space: YAML refuses a tab on an empty line.
func trimLines(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		b.WriteString(strings.TrimRight(line, blanks))
		b.WriteByte('\n')
	}
	return b.String()
}

func checkSize(name string, node *yaml.Node, depth int, budget *int) error {
	*budget--
	switch {
	case depth > MaxDepth:
		return Errorf(name, node.Line, "nested more than %d levels deep", MaxDepth)
	case *budget < 0:
		return Errorf(name, node.Line, "more than %d values, with aliases expanded", MaxNodes)
	case node.Kind == yaml.AliasNode:
		return checkSize(name, node.Alias, depth+1, budget)
	}
	for _, child := range node.Content {
		if err := checkSize(name, child, depth+1, budget); err != nil {
			return err
		}
	}
	return nil
}

var yamlMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)

func splitMessage(err error) (line int, cause string) {
	match := yamlMessage.FindStringSubmatch(err.Error())
	line, _ = strconv.Atoi(match[1])
	return max(line, 1), match[2]
}

// syntaxError blames the first line up to which the text has the same fault.
// The library names the start of the enclosing block, or no line at all.
func syntaxError(name, text string, err error) error {
	first, cause := splitMessage(err)
	if strings.Contains(cause, "exceeded max depth") {
		return Errorf(name, first, "nested more than %d levels deep", MaxDepth)
	}
	lines := slices.Collect(strings.Lines(text))
	first = min(first, len(lines))
	line := first + sort.Search(len(lines)-first, func(more int) bool {
		return faultOf(strings.Join(lines[:first+more], "")) == cause
	})
	if strings.HasPrefix(strings.TrimLeft(lines[line-1], " "), "\t") {
		return Errorf(name, line, "indented with a tab: YAML needs spaces")
	}
	if strings.HasPrefix(lines[line-1], "```") {
		return Errorf(name, line, "a Markdown fence: remove the ``` lines")
	}
	return Errorf(name, line, "not valid YAML: %s", cause)
}

func faultOf(text string) string {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		if err := decoder.Decode(new(yaml.Node)); err != nil {
			_, cause := splitMessage(err)
			return cause
		}
	}
}
