package manual

import (
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// command is a visible command, or the program itself.
type command struct {
	path        string // such as "lsp-ping show peers"
	name        string
	arguments   string
	usage       string
	description string
	flags       []flag
	children    []command
	// first completes the first argument.
	first value
}

type flag struct {
	names []string // with their hyphens
	usage string
	value value
}

// value describes an argument. Its name is empty for a switch.
type value struct {
	name    string
	choices []string
	isFile  bool
}

// describeApp takes the words that a KIND argument may be.
func describeApp(app *cli.App, kinds []string) command {
	root := &cli.Command{Name: app.Name, Usage: app.Usage, Description: app.Description, Subcommands: app.Commands, Flags: app.Flags}
	return describeCommand(root, "", kinds)
}

func describeCommand(c *cli.Command, parent string, kinds []string) command {
	described := command{
		path: strings.TrimSpace(parent + " " + c.Name), name: c.Name,
		arguments: strings.TrimSpace(c.ArgsUsage), usage: c.Usage, description: c.Description,
	}
	for _, f := range c.VisibleFlags() {
		if documented, ok := f.(cli.DocGenerationFlag); ok && f.Names()[0] != "help" {
			described.flags = append(described.flags, describeFlag(documented))
		}
	}
	for _, child := range c.VisibleCommands() {
		described.children = append(described.children, describeCommand(child, described.path, kinds))
	}
	described.first = value{name: described.arguments, isFile: strings.Contains(described.arguments, "FILE")}
	if strings.HasPrefix(described.arguments, "KIND") {
		described.first.choices = kinds
	}
	return described
}

var (
	placeholder = regexp.MustCompile("`([^`]*)`")
	// keywords finds a usage's list of values, as in "PLANE to check: both, control or data".
	keywords  = regexp.MustCompile(`: ([a-z][a-z0-9-]*(?:(?:, or |, | or )[a-z][a-z0-9-]*)+?)(?:, which|$| \()`)
	separator = regexp.MustCompile(`, or |, | or `)
	either    = regexp.MustCompile(`^[a-z]+(\|[a-z]+)+$`)
)

func describeFlag(f cli.DocGenerationFlag) flag {
	described := flag{usage: strings.ReplaceAll(f.GetUsage(), "`", "")}
	for _, name := range f.Names() {
		described.names = append(described.names, "--"[:min(len(name), 2)]+name)
	}
	if !f.TakesValue() {
		return described
	}
	v := value{name: "VALUE"}
	if m := placeholder.FindStringSubmatch(f.GetUsage()); m != nil {
		v.name = m[1]
	}
	if m := keywords.FindStringSubmatch(described.usage); m != nil {
		v.choices = separator.Split(m[1], -1)
	} else if either.MatchString(v.name) {
		v.choices = strings.Split(v.name, "|")
	}
	v.isFile = slices.ContainsFunc([]string{"FILE", "DIRECTORY", "SOCKET"}, func(word string) bool { return strings.Contains(v.name, word) })
	if fallback := f.GetValue(); fallback != "" && fallback != "0" && !strings.Contains(described.usage, "default") {
		described.usage += " (default: " + fallback + ")"
	}
	described.value = v
	return described
}

// all lists c and every command below it.
func (c command) all() []command {
	commands := []command{c}
	for _, child := range c.children {
		commands = append(commands, child.all()...)
	}
	return commands
}

// quote makes s one word of a shell.
func quote(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }
