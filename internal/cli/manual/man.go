package manual

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
)

// Man returns the man page. A flag that several commands share is described
// once, under OPTIONS.
func Man(app *cli.App, date time.Time) string {
	root := describeApp(app, nil)
	release, _, _ := strings.Cut(app.Version, " ")
	var b strings.Builder
	fmt.Fprintf(&b, ".TH LSP-PING 8 %s \"lsp-ping %s\"\n.nh\n.ad l\n.SH NAME\nlsp\\-ping \\- %s\n", date.Format(time.DateOnly), roff(release), roff(root.usage))
	fmt.Fprintf(&b, ".SH SYNOPSIS\n%s\n.SH DESCRIPTION\n", roff(app.UsageText))
	writeDescription(&b, root.description)
	writeFlags(&b, root.flags)
	b.WriteString(".SH COMMANDS\n")
	commands := root.all()[1:]
	shared := sharedFlags(commands)
	for _, c := range commands {
		writeCommand(&b, c, shared)
	}
	b.WriteString(".SH OPTIONS\n")
	writeFlags(&b, shared)
	fmt.Fprintf(&b, ".SH FILES\n.TP\n.I %s\nThe agent's configuration.\n.TP\n.I %s\nThe agent's socket. Its group needs no root.\n",
		roff(config.DefaultPath), roff(config.DefaultSocket))
	b.WriteString(".SH SEE ALSO\nThe manual in\n.IR /usr/share/doc/lsp\\-ping ,\n.BR vtysh (1),\nRFC 8029, RFC 9489.\n")
	return b.String()
}

func (f flag) equal(other flag) bool { return f.names[0] == other.names[0] && f.usage == other.usage }

// sharedFlags picks, for each name, the first meaning that several commands have.
func sharedFlags(commands []command) []flag {
	var seen, shared []flag
	for _, c := range commands {
		for _, f := range c.flags {
			named := func(other flag) bool { return other.names[0] == f.names[0] }
			if slices.ContainsFunc(seen, f.equal) && !slices.ContainsFunc(shared, named) {
				shared = append(shared, f)
			}
			seen = append(seen, f)
		}
	}
	slices.SortFunc(shared, func(a, b flag) int { return strings.Compare(a.names[0], b.names[0]) })
	return shared
}

func writeCommand(b *strings.Builder, c command, shared []flag) {
	fmt.Fprintf(b, ".SS %s\n%s.\n", roff(strings.TrimSpace(c.path+" "+c.arguments)), roff(strings.ToUpper(c.usage[:1])+c.usage[1:]))
	writeDescription(b, c.description)
	var own []flag
	var common []string
	for _, f := range c.flags {
		if slices.ContainsFunc(shared, f.equal) {
			common = append(common, roff(f.names[0]))
		} else {
			own = append(own, f)
		}
	}
	writeFlags(b, own)
	if len(common) > 0 {
		fmt.Fprintf(b, ".PP\nFrom OPTIONS:\n%s.\n", strings.Join(common, ",\n"))
	}
}

// writeDescription keeps indented lines, which are examples, as they are.
func writeDescription(b *strings.Builder, text string) {
	for line := range strings.Lines(text) {
		switch words := roff(strings.TrimSpace(line)); {
		case words == "":
		case strings.HasPrefix(line, " "):
			fmt.Fprintf(b, ".RS 2\n.B %s\n.RE\n", strings.ReplaceAll(words, `"`, `\(dq`))
		case words == "Examples:":
			b.WriteString(".PP\nExamples:\n")
		default:
			b.WriteString(words + "\n")
		}
	}
}

func writeFlags(b *strings.Builder, flags []flag) {
	for _, f := range flags {
		fmt.Fprintf(b, ".TP\n\\fB%s\\fR", roff(strings.Join(f.names, ", ")))
		if f.value.name != "" {
			fmt.Fprintf(b, " \\fI%s\\fR", roff(f.value.name))
		}
		fmt.Fprintf(b, "\n%s\n", roff(f.usage))
	}
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "×", `\(mu`)

// roff keeps one line of text from being read as a request.
func roff(s string) string {
	if strings.HasPrefix(s, ".") {
		return `\&` + roffEscapes.Replace(s)
	}
	return roffEscapes.Replace(s)
}
