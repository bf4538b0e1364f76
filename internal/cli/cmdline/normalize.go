package cmdline

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
)

// dashes holds the hyphen and what word processors make of two.
const dashes = "-–—"

// Normalize takes the words after the program's name. Flags may stand anywhere,
// commands and long flags may have any letter case, an underscore may stand for
// a hyphen, and a value may follow a short flag at once, as in -c1.
func Normalize(commands []*cli.Command, words []string) ([]string, error) {
	l := line{command: &cli.Command{Subcommands: commands}}
	for len(words) > 0 {
		var err error
		if words, err = l.take(words); err != nil {
			return nil, err
		}
	}
	return l.words()
}

type line struct {
	command   *cli.Command // the deepest so far
	path      []string
	flags     []flag
	arguments []string
	help      bool
	version   bool
}

type flag struct {
	typed, name, value string
	hasValue           bool
}

func (l *line) take(words []string) (rest []string, _ error) {
	word := strings.TrimSpace(words[0])
	switch {
	case word == "--":
		l.arguments = append(l.arguments, words[1:]...)
		return nil, nil
	case strings.TrimLeft(word, dashes) != word && strings.TrimLeft(word, dashes) != "":
		return l.takeFlag(word, words[1:])
	case len(l.command.Subcommands) > 0:
		return words[1:], l.descend(strings.ToLower(word))
	}
	l.arguments = append(l.arguments, word)
	return words[1:], nil
}

func (l *line) descend(name string) error {
	if name == "help" {
		l.help = true
		return nil
	}
	if name == "version" && len(l.path) == 0 {
		l.version = true
		return nil
	}
	if next := l.command.Command(name); next != nil {
		l.command, l.path = next, append(l.path, next.Name)
		return nil
	}
	var names []string
	for _, command := range l.command.VisibleCommands() {
		names = append(names, command.Name)
	}
	return l.errorf("unknown command %.40q%s", name, suggest(name, "", names))
}

func (l *line) takeFlag(word string, rest []string) ([]string, error) {
	var f flag
	f.typed, f.value, f.hasValue = strings.Cut(word, "=")
	if f.name = strings.TrimLeft(f.typed, dashes); len(f.name) > 1 {
		f.name = strings.ReplaceAll(strings.ToLower(f.name), "_", "-")
	}
	switch f.name {
	case "h", "help", "?":
		l.help = true
		return rest, nil
	case "V", "version":
		l.version = true
		return rest, nil
	}
	// The command may come later, so any flag below tells whether a value follows.
	definition := findBelow(l.command, f.name)
	if definition == nil && len(word) > 2 && word[0] == '-' && strings.ContainsRune("0123456789.", rune(word[2])) {
		f = flag{typed: word[:2], name: word[1:2], value: word[2:], hasValue: true}
	}
	if takesValue(definition) && !f.hasValue {
		if len(rest) == 0 || strings.HasPrefix(rest[0], "--") {
			return nil, l.errorf("%s needs a value", f.typed)
		}
		f.value, f.hasValue, rest = rest[0], true, rest[1:]
	}
	l.flags = append(l.flags, f)
	return rest, nil
}

func (l *line) words() ([]string, error) {
	onlyGroups := len(l.command.Subcommands) > 0 && len(l.command.Flags) == 0
	switch {
	case l.version:
		return []string{"--version"}, nil
	case l.help:
		return append(l.path, "--help"), nil
	case onlyGroups && len(l.flags) > 0 && findBelow(l.command, l.flags[0].name) == nil:
		return nil, l.errorf("unknown flag %.40q", l.flags[0].typed)
	case onlyGroups:
		return l.path, nil
	}
	words := slices.Clone(l.path)
	for _, f := range l.flags {
		definition := find(l.command, f.name)
		if definition == nil {
			return nil, l.errorf("%s has no flag %.40q%s", l.command.Name, f.typed, suggest(f.name, "--", longNames(l.command)))
		}
		word := "--" + definition.Names()[0]
		if value := strings.TrimSpace(f.value); value != "" {
			word += "=" + value
		} else if f.hasValue {
			// An unset shell variable must not turn into a default or a wildcard.
			return nil, l.errorf("%s needs a value", f.typed)
		}
		words = append(words, word)
	}
	return slices.Concat(words, []string{"--"}, l.arguments), nil
}

func (l *line) errorf(format string, args ...any) error {
	return fmt.Errorf("%s (see %s --help)", fmt.Sprintf(format, args...), strings.Join(append([]string{"lsp-ping"}, l.path...), " "))
}

func find(command *cli.Command, name string) cli.Flag {
	for _, f := range command.Flags {
		if slices.Contains(f.Names(), name) {
			return f
		}
	}
	return nil
}

func findBelow(command *cli.Command, name string) cli.Flag {
	found := find(command, name)
	for _, below := range command.Subcommands {
		if found == nil {
			found = findBelow(below, name)
		}
	}
	return found
}

func takesValue(f cli.Flag) bool {
	documented, ok := f.(cli.DocGenerationFlag)
	return ok && documented.TakesValue()
}

func longNames(command *cli.Command) []string {
	var names []string
	for _, f := range command.VisibleFlags() {
		if name := f.Names()[0]; utf8.RuneCountInString(name) > 1 {
			names = append(names, name)
		}
	}
	return names
}
