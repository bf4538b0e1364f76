package fabric_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// completionDriver types each line and a tab into an interactive shell on a
// terminal, in which lsp-ping only prints its arguments.
const completionDriver = `
zmodload zsh/zpty
touch sample.pcap
zpty shell "TERM=dumb $1"
zpty -w shell "$2; function lsp-ping { echo \"<\$*>\"; }; echo rea''dy"
zpty -r shell seen '*ready*'
for line in "${@:3}"; do
	zpty -w shell "lsp-ping $line"$'\t'
	zpty -r shell seen '*<*>*'
	print -r -- "<${${seen##*<}%%>*}>"
done
zpty -d shell
`

func completionCheck(t *testing.T, root string) {
	labtest.RequireTool(t, "zsh")
	typed, want := []string{}, ""
	for _, line := range []string{
		"doc|tor",
		"show pe|ers",
		"show routes --ow|n",
		"host 203.0.113.12 --sco|pe",
		"host --sco|pe",
		"trace ldp 192.0.2.2 --multi|path",
		"host --via vx|lan",
		"mac 02:00:00:00:aa:02 --scope=da|ta",
		"trace --rd 65000:1 ld|p",
		"setup --only f|rr",
		"decode sam|ple.pcap",
		"agent --config sam|ple.pcap",
		"host --pe sam|",
	} {
		start, rest, _ := strings.Cut(line, "|")
		typed, want = append(typed, start), want+"<"+start+rest+">\n"
	}
	driver := filepath.Join(labtest.Dir(t), "driver")
	labtest.Must(t, os.WriteFile(driver, []byte(completionDriver), 0o644))
	for shell, load := range map[string]string{
		"bash --norc": "unset HISTFILE; source %s/usr/share/bash-completion/completions/lsp-ping",
		"zsh -f":      "fpath+=%s/usr/share/zsh/vendor-completions; autoload compinit; compinit -uD",
	} {
		args := append([]string{"60", "zsh", "-f", driver, shell, fmt.Sprintf(load, root)}, typed...)
		if got := packageRun(t, "timeout", args...); got != want {
			t.Errorf("%s completed:\n%swant:\n%s", shell, got, want)
		}
	}
}
