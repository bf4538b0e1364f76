package capture

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

// maxDumpOctets bounds what the "*" lines of a dump can expand to.
const maxDumpOctets = 16 << 20

var (
	// A dump begins at offset zero, marked by a colon or followed by single octets.
	dumpStart = regexp.MustCompile(`(?im)^\s*(0x)?0{4,8}(:[ \t]+[0-9a-f]{2}|[ \t]+[0-9a-f]{2}[ \t])`)
	dumpLine  = regexp.MustCompile(`(?i)^\s*(?:0x)?([0-9a-f]{4,8}):?(?:\s+(.*))?$`)
	// The octets end at a wider gap, except for the one that halves a row of 16.
	dumpOctets = regexp.MustCompile(`(?i)^(?:(?:[0-9a-f]{2} ){8} )?(?:(?:[0-9a-f]{2})+(?: |$))*`)

	hexPrefixes = strings.NewReplacer("0x", " x", "0X", " x", `\x`, " x")
)

// resemblesHex tells a pasted string from the name of a file that is missing.
// A slip of the finger in it is then reported as such.
func resemblesHex(s string) bool {
	digits := 0
	for _, r := range s {
		if unicode.Is(unicode.ASCII_Hex_Digit, r) {
			digits++
		}
	}
	_, err := parseWords(s)
	return dumpStart.MatchString(s) || err == nil && digits > 0 ||
		digits >= 32 && !strings.Contains(s, "/") && !strings.Contains(s, "cap")
}

// parseHex returns the packets in text: a dump with offsets, as from tcpdump,
// Wireshark, xxd, od or hexdump -C, or else plain hex with any separators.
func (d *Decoder) parseHex(name, text string) ([][]byte, error) {
	if dumpStart.MatchString(text) {
		return parseDump(name, text)
	}
	var packets, paragraph [][]byte
	for i, line := range strings.Split(text+"\n", "\n") {
		content, _, _ := strings.Cut(line, "#")
		octets, err := parseWords(content)
		switch {
		case err != nil:
			return nil, input.Errorf(name, i+1, "%w", err)
		case len(octets) > 0:
			paragraph = append(paragraph, octets)
		case strings.TrimSpace(line) == "" && len(paragraph) > 0:
			packets, paragraph = append(packets, d.splitOrJoin(paragraph)...), nil
		}
	}
	return packets, nil
}

// splitOrJoin takes lines for one wrapped packet, unless the first is a whole
// packet and each of the others looks like one.
func (d *Decoder) splitOrJoin(lines [][]byte) [][]byte {
	for i, line := range lines {
		r, message, found := guess(line)
		if found && i == 0 {
			r.describe(d.CodePoints, message)
			found = len(r.Problems) == 0
		}
		if !found {
			return [][]byte{slices.Concat(lines...)}
		}
	}
	return lines
}

func isSeparator(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune(`:-.,;|"'{}[]`+"`", r)
}

func parseWords(line string) ([]byte, error) {
	var octets []byte
	for _, word := range strings.FieldsFunc(hexPrefixes.Replace(line), isSeparator) {
		word, prefixed := strings.CutPrefix(word, "x")
		if prefixed && len(word) == 1 {
			word = "0" + word
		}
		var err error
		octets, err = hex.AppendDecode(octets, []byte(word))
		switch {
		case errors.Is(err, hex.ErrLength):
			return nil, fmt.Errorf("%.20q has an odd number of hex digits", word)
		case err != nil:
			return nil, fmt.Errorf("%.20q is not hex, and the input is not pcap or pcapng", word)
		}
	}
	return octets, nil
}

// parseDump skips lines without an offset, such as tcpdump's summary of each packet.
func parseDump(name, text string) ([][]byte, error) {
	var (
		packets [][]byte
		row     []byte
		repeat  bool
		total   int
	)
	for i, line := range strings.Split(text, "\n") {
		parts := dumpLine.FindStringSubmatch(strings.TrimSpace(line))
		if parts == nil {
			repeat = repeat || strings.TrimSpace(line) == "*"
			continue
		}
		offset, _ := strconv.ParseInt(parts[1], 16, 64) // at most eight digits
		if offset == 0 || len(packets) == 0 {
			packets = append(packets, nil)
		}
		packet := packets[len(packets)-1]
		for ; repeat && len(row) > 0 && int64(len(packet)) < offset; total += len(row) {
			if total > maxDumpOctets {
				return nil, input.Errorf(name, i+1, "the dump expands to more than %d MiB", maxDumpOctets>>20)
			}
			packet = append(packet, row...)
		}
		if int64(len(packet)) != offset {
			return nil, input.Errorf(name, i+1, "offset %#x follows %#x octets: a line before it is missing or damaged", offset, len(packet))
		}
		row, _ = parseWords(dumpOctets.FindString(parts[2])) // matched as whole octets
		packets[len(packets)-1], repeat = append(packet, row...), false
	}
	return packets, nil
}
