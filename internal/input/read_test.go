package input

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEncodingsAndLineEnds(t *testing.T) {
	const want = "# Zürich\nkey: value\n"
	for _, enc := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			data, _ := enc.NewEncoder().String(strings.ReplaceAll(want, "\n", end))
			if got, err := Decode("f", []byte(data)); got != want {
				t.Errorf("%v with %q: got %q, %v", enc, end, got, err)
			}
		}
	}
}

func parse(text string) error {
	text, err := Decode("f", []byte(text))
	if err == nil {
		_, err = YAML("f", text)
	}
	return err
}

func TestLegacyCodePageInComments(t *testing.T) {
	if err := parse("# Z\xfcrich \x85 \x93x\x94 \u0085 y: [\na: 1 # \x83\x5c\n"); err != nil {
		t.Error(err)
	}
}

func TestRefusals(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 7; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9))
	}
	for text, want := range map[string]string{
		strings.Repeat("#", MaxSize+1): "f: the file is larger than the limit of 1024 KiB",
		strings.Repeat("[", MaxSize):   "f:1: nested more than 16 levels deep",
		strings.Repeat("- ", 20):       "f:1: nested more than 16 levels deep",
		"a: &a [*a]":                   "f:1: nested more than 16 levels deep",
		bomb:                           "f:1: more than 250000 values",
		"a: 1\n\x7fELF":                "f:2: control character U+007F",
		"a:\n\tb: 1":                   "f:2: indented with a tab",
		"a: 1\n---\nb: 2":              "f:2: a second YAML document",
		"```yaml\na: 1\n```":           "f:1: a Markdown fence",
		"a: 1\nb: *c":                  "f:2: not valid YAML",
		"a: 1\nb: c: d":                "f:2: not valid YAML",
		"a: 1\nb: 2\nc: [d\ne: 3":      "f:3: not valid YAML",
		"z: 1\na:\n    b: 1\n    c: 1\n  d: 1\ne: 1": "f:5: not valid YAML",
	} {
		if err := parse(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %s", text, err, want)
		}
	}
}

func TestReadErrors(t *testing.T) {
	if _, err := Read(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("absent file: %v", err)
	}
	if _, err := Read("/dev/zero"); err == nil || !strings.Contains(err.Error(), "larger") {
		t.Errorf("endless file: %v", err)
	}
}

func TestLines(t *testing.T) {
	got, err := Lines("f", "# it's a comment\n\n a\u00a0b\u200b\t\"c d\" e='f g' h#i # j\n")
	if diff := cmp.Diff([]Line{{3, []string{"a", "b", "c d", "e=f g", "h#i"}}}, got); diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00:\x00 \x001\x00"))
	f.Add([]byte("a: &b ['c', {d: *b}] # \xe9\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode("f", data)
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Fatalf("decoded to %q", text)
		}
		_, yamlErr := YAML("f", text)
		_, linesErr := Lines("f", text)
		for _, err := range []error{err, yamlErr, linesErr} {
			if _, located := errors.AsType[*Error](err); err != nil && !located {
				t.Fatalf("%v names no file", err)
			}
		}
	})
}
