package release_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// listings read names from a version without running an agent. Other tests hold the manual and
// the OpenAPI file against the code.
var listings = map[string]func(*testing.T, version) []string{
	"flags.txt":   func(t *testing.T, v version) []string { return flagsOf(t, v, nil) },
	"keys.txt":    keysOf,
	"codes.txt":   codesOf,
	"api.txt":     apiOf,
	"metrics.txt": documentedMetricsOf,
}

func TestNamesStay(t *testing.T) {
	if *record {
		old := buildRelease(t)
		for recording, list := range listings {
			save(t, recording, list(t, old))
		}
	}
	for recording, list := range listings {
		t.Run(recording, func(t *testing.T) { hold(t, recording, list(t, current(t))) })
	}
}

var (
	commandsSection = regexp.MustCompile(`(?s)\nCOMMANDS:\n(.*?)\n\n`)
	commandLine     = regexp.MustCompile(`(?m)^ +([a-z-]+(?:, [a-z-]+)*)  `)
	flagLine        = regexp.MustCompile(`(?m)^   (-.*?)  `)
	flagName        = regexp.MustCompile(`(?:^|, )(-[\w-]+)`)
	variable        = regexp.MustCompile(`\$LSP_PING_\w+`)
)

// flagsOf lists the flags of a command and of all below it, as their help has them.
func flagsOf(t *testing.T, v version, command []string) []string {
	help := run(t, v.dir, v.binary, append(slices.Clone(command), "--help")...)
	words := variable.FindAllString(help, -1)
	for _, line := range flagLine.FindAllStringSubmatch(help, -1) {
		for _, name := range flagName.FindAllStringSubmatch(line[1], -1) {
			words = append(words, name[1])
		}
	}
	slices.Sort(words)
	var facts []string
	for _, word := range words {
		facts = append(facts, strings.Join(slices.Concat([]string{"lsp-ping"}, command, []string{word}), " "))
	}
	for _, line := range commandLine.FindAllStringSubmatch(commandsSection.FindString(help), -1) {
		for name := range strings.SplitSeq(line[1], ", ") {
			facts = append(facts, flagsOf(t, v, append(slices.Clone(command), name))...)
		}
	}
	return facts
}

// tableRow matches the first two cells of a row of the manual that begins with names.
var tableRow = regexp.MustCompile("(?m)^\\| (`[^|]*)\\|([^|]*)\\|")

func keysOf(t *testing.T, v version) []string {
	var facts []string
	for _, row := range tableRow.FindAllStringSubmatch(read(t, v.dir, "docs/configuration.md"), -1) {
		for key := range strings.SplitSeq(row[1], ",") {
			facts = append(facts, fmt.Sprintf("%s defaults to %q", strings.Trim(key, " `"), strings.Trim(row[2], " `")))
		}
	}
	return facts
}

func codesOf(t *testing.T, v version) []string {
	var facts []string
	for _, page := range []string{"docs/findings.md", "docs/deployment.md"} {
		for _, row := range regexp.MustCompile("(?m)^\\| `([a-z-]+)` \\|").FindAllStringSubmatch(read(t, v.dir, page), -1) {
			facts = append(facts, row[1])
		}
	}
	return facts
}

var metricsTable = regexp.MustCompile(`(?m)^\| metric \|.*\n(?:\|.*\n)+`)

// documentedMetricsOf includes those that only a fault or a BGP peer's action makes appear.
func documentedMetricsOf(t *testing.T, v version) []string {
	var names []string
	for _, page := range []string{"docs/api.md", "docs/monitoring.md"} {
		for _, table := range metricsTable.FindAllString(read(t, v.dir, page), -1) {
			for _, row := range tableRow.FindAllStringSubmatch(table, -1) {
				for name := range strings.SplitSeq(row[1], ",") {
					names = append(names, strings.TrimPrefix(strings.Trim(name, " `"), "lsp_ping_"))
				}
			}
		}
	}
	return names
}
