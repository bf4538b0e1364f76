package main

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/doctest"
)

// A flagRow is one meaning of one flag.
type flagRow struct{ category, syntax, meaning string }

func rowOf(flag cli.Flag) flagRow {
	documented, _ := flag.(cli.DocGenerationFlag)
	categorized, _ := flag.(cli.CategorizableFlag)
	var names []string
	for _, name := range flag.Names() {
		names = append(names, "`"+"--"[:min(len(name), 2)]+name+"`")
	}
	meaning := documented.GetUsage()
	if fallback := documented.GetDefaultText(); documented.TakesValue() && fallback != "" && fallback != "0" {
		meaning += " (default: " + strings.Trim(fallback, `"`) + ")"
	}
	for _, variable := range documented.GetEnvVars() {
		meaning += "; or `$" + variable + "`"
	}
	return flagRow{cmp.Or(categorized.GetCategory(), "Others"), strings.Join(names, ", "), meaning}
}

// abridge names the commands that have a flag, with one word for all probes and one for all of show.
func abridge(commands []string, groups map[string][]string) string {
	for _, word := range slices.Sorted(maps.Keys(groups)) {
		isMember := func(command string) bool { return slices.Contains(groups[word], command) }
		if rest := slices.DeleteFunc(slices.Clone(commands), isMember); len(commands)-len(rest) == len(groups[word]) {
			commands = append([]string{word}, rest...)
		}
	}
	return strings.Join(commands, ", ")
}

func TestGeneratedFlags(t *testing.T) {
	var rows []flagRow
	var categories []string
	commands := map[flagRow][]string{}
	groups := map[string][]string{}
	eachCommand("", newApp().Commands, func(path string, command *cli.Command) {
		if _, isPing := pingHelps[probe.Kind(path)]; isPing {
			groups["probes"] = append(groups["probes"], path)
		}
		if strings.HasPrefix(path, "show ") {
			groups["show"] = append(groups["show"], path)
		}
		for _, flag := range command.VisibleFlags() {
			row := rowOf(flag)
			if !slices.Contains(categories, row.category) {
				categories = append(categories, row.category)
			}
			if len(commands[row]) == 0 {
				rows = append(rows, row)
			}
			commands[row] = append(commands[row], path)
		}
	})
	var page strings.Builder
	for _, category := range categories {
		page.WriteString(doctest.Table("## "+category, "flag", "of", "meaning"))
		for _, row := range rows {
			if row.category == category {
				page.WriteString(doctest.Row(row.syntax, abridge(commands[row], groups), row.meaning))
			}
		}
	}
	doctest.HoldPart(t, "../../docs/flags.md", page.String())
}

func TestManualHasEveryCommandAndItsExamplesParse(t *testing.T) {
	for _, page := range []string{"tasks", "commands", "fleet", "flow", "monitoring"} {
		checkExamples(t, page, doctest.Read(t, "../../docs/"+page+".md"))
	}
	page := doctest.Read(t, "../../docs/commands.md")
	eachCommand("", newApp().Commands, func(path string, _ *cli.Command) {
		if !strings.Contains(page, "`"+path) {
			t.Errorf("commands.md lacks %s", path)
		}
	})
}
