package manual

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// Zsh returns the completion function for zsh. kinds are the words that a KIND
// argument may be.
func Zsh(app *cli.App, kinds []string) string {
	var b strings.Builder
	b.WriteString("#compdef lsp-ping\n# Written by: lsp-ping generate zsh\n")
	root := describeApp(app, kinds)
	for _, c := range root.all() {
		fmt.Fprintf(&b, "\n%s() {\n\tlocal context state state_descr line\n\tlocal -A opt_args\n\t_arguments '--help[show help]'", c.zshFunction())
		for _, f := range c.flags {
			for _, name := range f.names {
				fmt.Fprintf(&b, " \\\n\t\t%s", quote(f.forZsh(name)))
			}
		}
		writeZshArguments(&b, c)
		b.WriteString("}\n")
	}
	fmt.Fprintf(&b, "\n%s \"$@\"\n", root.zshFunction())
	return b.String()
}

func (c command) zshFunction() string {
	return "_" + strings.NewReplacer(" ", "_", "-", "_").Replace(c.path)
}

func writeZshArguments(b *strings.Builder, c command) {
	if len(c.children) == 0 {
		if c.arguments != "" {
			// Without the guard, zsh offers no flag where an argument may stand.
			fmt.Fprintf(b, " \\\n\t\t%s", quote("1"+c.first.forZsh(`_guard "^-*" argument`)))
		}
		b.WriteString("\n")
		return
	}
	b.WriteString(" \\\n\t\t'1:command:->command' '*::argument:->argument' && return\n\tlocal -a choices=(\n")
	for _, child := range c.children {
		fmt.Fprintf(b, "\t\t%s\n", quote(child.name+":"+child.usage))
	}
	fmt.Fprintf(b, "\t)\n\tcase $state in\n\tcommand) _describe command choices ;;\n"+
		"\targument) (( $+functions[%[1]s_${line[1]//-/_}] )) && %[1]s_${line[1]//-/_} ;;\n\tesac\n", c.zshFunction())
}

var zshEscapes = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, ":", `\:`)

func (f flag) forZsh(name string) string {
	help := "[" + zshEscapes.Replace(f.usage) + "]"
	if f.value.name == "" {
		return name + help
	}
	return "*" + name + "=" + help + f.value.forZsh(" ")
}

// forZsh takes the action for a value that cannot be completed.
func (v value) forZsh(action string) string {
	if v.isFile {
		action = "_files"
	} else if len(v.choices) > 0 {
		action = "(" + strings.Join(v.choices, " ") + ")"
	}
	return ":" + zshEscapes.Replace(v.name) + ":" + action
}
