package input

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size in bytes of the largest file that is read.
const MaxSize = 1 << 20

// Read returns the text of a file, as Decode does.
func Read(path string) (string, error) { return ReadUpTo(path, MaxSize) }

// ReadUpTo is Read for a kind of file with a limit of its own.
func ReadUpTo(path string, limit int) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", ioError(path, err)
	}
	defer func() { _ = f.Close() }()
	return readFrom(path, f, limit)
}

// ReadFrom is Read for a stream, such as standard input.
func ReadFrom(name string, r io.Reader) (string, error) { return readFrom(name, r, MaxSize) }

func readFrom(name string, r io.Reader, limit int) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return "", ioError(name, err)
	}
	return decode(name, data, limit)
}

func ioError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return &Error{File: name, Cause: err}
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns data as UTF-8 with "\n" line ends and no byte-order mark.
//
// A legacy code page is never guessed: its bytes become U+FFFD, which is
// harmless in a comment and which CheckValue refuses anywhere else.
func Decode(name string, data []byte) (string, error) { return decode(name, data, MaxSize) }

func decode(name string, data []byte, limit int) (string, error) {
	if len(data) > limit {
		return "", Errorf(name, 0, "the file is larger than the limit of %d KiB", limit>>10)
	}
	data, err := encodingOf(data).NewDecoder().Bytes(data)
	if err != nil {
		return "", &Error{File: name, Cause: err}
	}
	// Concatenated files have a mark in the middle; DOS tools end with Ctrl-Z.
	text := strings.ReplaceAll(string(data), "\ufeff", "")
	text = lineEnds.Replace(strings.TrimRight(text, "\x1a"))
	if i := strings.IndexFunc(text, isBinary); i >= 0 {
		return "", Errorf(name, 1+strings.Count(text[:i], "\n"), "control character %U: this is not a text file", text[i])
	}
	return text, nil
}

func isBinary(r rune) bool {
	return r <= unicode.MaxASCII && unicode.IsControl(r) && !unicode.IsSpace(r)
}

// encodingOf goes by the byte-order mark or, as YAML 1.2 section 5.2 does, by
// the zero bytes of a first character that is ASCII.
func encodingOf(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	case starts("\xfe\xff"), len(data) > 1 && data[0] == 0 && data[1] != 0:
		return utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
	}
	return utf.UTF8
}

// CheckValue refuses a value that cannot be what its author meant.
func CheckValue(value string) error {
	switch {
	case strings.ContainsRune(value, unicode.ReplacementChar):
		return errors.New("the text is not UTF-8: save the file as UTF-8")
	case strings.IndexAny(value, "‘’“”„«") == 0:
		return errors.New(`typographic quotation marks: use " or none`)
	}
	return nil
}

// tidy replaces the invisible characters that come with text pasted from web
// pages and word processors.
func tidy(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\n' || r == '\t':
			return r
		case unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Cf, r) && !unicode.Is(unicode.Join_Control, r):
			return -1
		case unicode.IsControl(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
