package manual

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// bashDriver walks the words before the cursor with the two generated tables.
const bashDriver = `
_lsp_ping() {
	local path=lsp-ping current=${COMP_WORDS[COMP_CWORD]} pending='' arguments=0
	local commands flags first values word i
	_lsp_ping_command "$path"
	for ((i = 1; i < COMP_CWORD; i++)); do
		word=${COMP_WORDS[i]}
		if [[ $word == = ]]; then
			continue
		elif [[ $word == : ]]; then
			pending=: # bash has split a MAC, an RD or an IPv6 address
		elif [[ $pending ]]; then
			pending=''
		elif [[ $word == -* ]]; then
			_lsp_ping_value "$path $word" && pending=$word
		elif [[ " $commands " == *" $word "* ]]; then
			path+=" $word"
			_lsp_ping_command "$path"
		else
			((++arguments))
		fi
	done
	[[ $current == = ]] && current=''
	if [[ $pending ]]; then
		_lsp_ping_value "$path $pending"
	elif [[ $current == -* ]]; then
		values="$flags --help"
	elif ((arguments == 0)); then
		values=${commands:-$first}
	else
		values=''
	fi
	if [[ $values == / ]]; then
		compopt -o filenames 2>/dev/null
		mapfile -t COMPREPLY < <(compgen -f -- "$current")
	else
		mapfile -t COMPREPLY < <(compgen -W "$values" -- "$current")
	fi
}

complete -F _lsp_ping lsp-ping
`

// Bash returns the completion script for bash. kinds are the words that a KIND
// argument may be.
func Bash(app *cli.App, kinds []string) string {
	var commands, values strings.Builder
	for _, c := range describeApp(app, kinds).all() {
		var children, names []string
		for _, child := range c.children {
			children = append(children, child.name)
		}
		for _, f := range c.flags {
			names = append(names, f.names[0])
			if f.value.name == "" {
				continue
			}
			patterns := make([]string, len(f.names))
			for i, name := range f.names {
				patterns[i] = quote(c.path + " " + name)
			}
			fmt.Fprintf(&values, "\t%s) values=%s ;;\n", strings.Join(patterns, " | "), f.value.forBash())
		}
		fmt.Fprintf(&commands, "\t%s) commands=%s first=%s flags=%s ;;\n",
			quote(c.path), quote(strings.Join(children, " ")), c.first.forBash(), quote(strings.Join(names, " ")))
	}
	return "# shellcheck shell=bash\n# Written by: lsp-ping generate bash. The value / stands for a file.\n\n" +
		"_lsp_ping_command() {\n\tcase $1 in\n" + commands.String() + "\tesac\n}\n\n" +
		"_lsp_ping_value() {\n\tcase $1 in\n" + values.String() + "\t*) values=''; return 1 ;;\n\tesac\n}\n" + bashDriver
}

func (v value) forBash() string {
	if v.isFile {
		return "/"
	}
	return quote(strings.Join(v.choices, " "))
}
