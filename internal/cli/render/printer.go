package render

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// Clean replaces line breaks and tabs with spaces, and all else that is not
// visible text (control and format characters, invalid UTF-8) with U+FFFD.
func Clean(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsGraphic(r):
			return utf8.RuneError
		}
		return r
	}, s)
}

// Style is a look on a terminal: the parameter of an SGR sequence.
type Style string

// The styles.
const (
	Plain   Style = ""
	Strong  Style = "1"
	Faint   Style = "2"
	Bad     Style = "31"
	Good    Style = "32"
	Warning Style = "33"
)

// Text is a piece of text with a style, for [Printer.Printf] and [Printer.Table].
type Text struct {
	style Style
	text  string
}

// Of gives s the style.
func (style Style) Of(s string) Text { return Text{style, s} }

func (style Style) apply(s string, colour bool) string {
	if !colour || style == Plain || s == "" {
		return s
	}
	return "\x1b[" + string(style) + "m" + s + "\x1b[0m"
}

// A Printer writes text. It keeps the first error of its writer for [Printer.Err].
type Printer struct {
	w        io.Writer
	terminal bool
	colour   bool
	err      error
	// here is the PE whose result is being written, if that is not this one.
	here netip.Addr
}

// NewPrinter returns a Printer that uses colour if w is a terminal and the
// environment does not say NO_COLOR or TERM=dumb.
func NewPrinter(w io.Writer) *Printer {
	file, isFile := w.(*os.File)
	terminal := isFile && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
	return &Printer{w: w, terminal: terminal, colour: terminal && os.Getenv("NO_COLOR") == ""}
}

// At makes the printer name a PE where a result says "this PE", and returns it.
func (p *Printer) At(pe netip.Addr) *Printer {
	p.here = pe
	return p
}

// Terminal reports whether the output understands cursor movement.
func (p *Printer) Terminal() bool { return p.terminal }

// Err returns the first error of writing.
func (p *Printer) Err() error { return p.err }

// Printf is like fmt.Printf, but cleans each argument and colours a [Text].
// The format is written as it is, so it must be a constant.
func (p *Printer) Printf(format string, args ...any) {
	cleaned := make([]any, len(args))
	for i, arg := range args {
		cleaned[i] = operand{arg, p.colour}
	}
	if p.err == nil {
		_, p.err = fmt.Fprintf(p.w, format, cleaned...)
	}
}

// write writes text that is clean already.
func (p *Printer) write(text []byte) {
	if p.err == nil {
		_, p.err = p.w.Write(text)
	}
}

// Lines writes a text of several lines, such as an error, each of them cleaned.
func (p *Printer) Lines(text string) {
	for line := range strings.Lines(text) {
		p.Printf("%s\n", strings.TrimSuffix(line, "\n"))
	}
}

type operand struct {
	value  any
	colour bool
}

func (o operand) Format(f fmt.State, verb rune) {
	value, style := o.value, Plain
	if text, ok := value.(Text); ok {
		value, style = text.text, text.style
	}
	_, _ = io.WriteString(f, style.apply(Clean(fmt.Sprintf(fmt.FormatString(f, verb), value)), o.colour))
}
