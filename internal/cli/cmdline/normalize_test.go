package cmdline

import (
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

func commands() []*cli.Command {
	flags := []cli.Flag{
		&cli.StringFlag{Name: "count", Aliases: []string{"c"}}, &cli.StringFlag{Name: "timeout", Aliases: []string{"W"}},
		&cli.StringFlag{Name: "tunnel-id"}, &cli.StringSliceFlag{Name: "agent"}, &cli.BoolFlag{Name: "json"},
	}
	return []*cli.Command{
		{Name: "host", Flags: flags},
		{Name: "show", Subcommands: []*cli.Command{{Name: "peers", Flags: flags[3:]}}},
		{Name: "fleet", Flags: flags[3:], Subcommands: []*cli.Command{{Name: "key"}}},
	}
}

func TestNormalize(t *testing.T) {
	for typed, want := range map[string]string{
		"":                            "",
		"host A -c 1 --json":          "host --count=1 --json -- A",
		"--json -c 1 host A":          "host --json --count=1 -- A",
		"HOST --JSON A --Tunnel_ID=7": "host --json --tunnel-id=7 -- A",
		"host -c1 -W.2 A":             "host --count=1 --timeout=.2 -- A",
		"host A —json -count 2":       "host --json --count=2 -- A",
		"host -c 1 --count 2 A":       "host --count=1 --count=2 -- A",
		"host -c -1 -":                "host --count=-1 -- -",
		"host -- --json":              "host -- --json",
		"host help":                   "host -- help",
		"--agent host show PEERS":     "show peers --agent=host --",
		"host A --unknown -h":         "host --help",
		"help show peers":             "show peers --help",
		"version":                     "--version",
		"show --json":                 "show",
		"fleet --json":                "fleet --json --",
		"hots A":                      `unknown command "hots"; did you mean host? (see lsp-ping --help)`,
		"show routes":                 `unknown command "routes" (see lsp-ping show --help)`,
		"host A --cuont 1":            `host has no flag "--cuont"; did you mean --count? (see lsp-ping host --help)`,
		"-c 1 show peers":             `peers has no flag "-c" (see lsp-ping show peers --help)`,
		"host A -w 1":                 `host has no flag "-w" (see lsp-ping host --help)`,
		"host A -c":                   `-c needs a value (see lsp-ping host --help)`,
		"host A --agent --json":       `--agent needs a value (see lsp-ping host --help)`,
		"host A --agent=":             `--agent needs a value (see lsp-ping host --help)`,
		"--nonsense":                  `unknown flag "--nonsense" (see lsp-ping --help)`,
	} {
		words, err := Normalize(commands(), strings.Fields(typed))
		got := strings.Join(words, " ")
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", typed, got, want)
		}
	}
}

func FuzzNormalize(f *testing.F) {
	f.Add("host\nA\n-c1\n--JSON")
	f.Add("--agent\n x \nshow\npeers\n--\n-h")
	f.Fuzz(func(t *testing.T, line string) {
		once, err := Normalize(commands(), strings.Split(line, "\n"))
		if err != nil {
			return
		}
		if twice, err := Normalize(commands(), once); err != nil || !slices.Equal(once, twice) {
			t.Errorf("%q became %q, %v", once, twice, err)
		}
	})
}
