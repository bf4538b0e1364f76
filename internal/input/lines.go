package input

import (
	"errors"
	"strings"
)

// Line is a line that holds more than a comment, split into words.
type Line struct {
	Number int
	Words  []string
}

// Lines splits text into words at white space. Quotation marks keep a word
// together, and a word that begins with # starts a comment.
func Lines(name, text string) ([]Line, error) {
	var lines []Line
	number := 0
	for line := range strings.Lines(tidy(text)) {
		number++
		words, err := splitWords(line)
		if err != nil {
			return nil, &Error{File: name, Line: number, Cause: err}
		}
		if len(words) > 0 {
			lines = append(lines, Line{Number: number, Words: words})
		}
	}
	return lines, nil
}

const blanks = " \t\n"

func splitWords(line string) ([]string, error) {
	var words []string
	for {
		line = strings.TrimLeft(line, blanks)
		if line == "" || line[0] == '#' {
			return words, nil
		}
		word, rest, err := cutWord(line)
		if err == nil {
			err = CheckValue(word)
		}
		if err != nil {
			return nil, err
		}
		words, line = append(words, word), rest
	}
}

func cutWord(line string) (word, rest string, err error) {
	var b strings.Builder
	for line != "" && !strings.Contains(blanks, line[:1]) {
		part, after := line[:1], line[1:]
		if part == `"` || part == "'" {
			var closed bool
			if part, after, closed = strings.Cut(after, part); !closed {
				return "", "", errors.New("a quotation mark is not closed")
			}
		}
		b.WriteString(part)
		line = after
	}
	return b.String(), line, nil
}
