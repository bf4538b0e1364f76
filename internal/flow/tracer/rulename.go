package tracer

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
	"github.com/google/nftables/xt"
)

const (
	// nftProgram prints rules. It is never looked up in PATH.
	nftProgram  = "/usr/sbin/nft"
	nftPatience = 2 * time.Second
	maxRuleText = 300
)

// plainName is a name that nft cannot take for a part of its language.
var plainName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.-]*$`)

// A ruleNamer finds out what the operator knows a rule by. What it cannot
// find stays empty: the handle is enough.
type ruleNamer struct{ known map[Rule]Rule }

func (n *ruleNamer) name(family nftables.TableFamily, rule Rule) Rule {
	if named, ok := n.known[rule]; ok {
		return named
	}
	if rule.Handle == 0 || len(n.known) >= maxEvents {
		return rule
	}
	named := rule
	named.Position, named.Comment = findRule(family, rule)
	named.Text = printRule(rule)
	if n.known == nil {
		n.known = map[Rule]Rule{}
	}
	n.known[rule] = named
	return named
}

func findRule(family nftables.TableFamily, wanted Rule) (position int, comment string) {
	var conn nftables.Conn
	rules, _ := conn.GetRules(&nftables.Table{Family: family, Name: wanted.Table}, &nftables.Chain{Name: wanted.Chain})
	for i, rule := range rules {
		if rule.Handle == wanted.Handle {
			return i + 1, commentOf(rule)
		}
	}
	return 0, ""
}

func commentOf(rule *nftables.Rule) string {
	for _, e := range rule.Exprs {
		if match, ok := e.(*expr.Match); ok {
			if comment, ok := match.Info.(*xt.Comment); ok {
				return string(*comment) // That of iptables.
			}
		}
	}
	comment, _ := userdata.GetString(rule.UserData, userdata.TypeComment)
	return comment
}

func printRule(rule Rule) string {
	if !plainName.MatchString(rule.Table) || !plainName.MatchString(rule.Chain) {
		return ""
	}
	ctx, cancel := context.WithTimeout(context.Background(), nftPatience)
	defer cancel()
	list := exec.CommandContext(ctx, nftProgram, "--handle", "--stateless", "list", "chain", rule.Family, rule.Table, rule.Chain)
	listing, _ := list.Output()
	for line := range strings.Lines(string(listing)) {
		if text, ok := strings.CutSuffix(strings.TrimSpace(line), fmt.Sprintf(" # handle %d", rule.Handle)); ok {
			return fmt.Sprintf("%.*s", maxRuleText, text)
		}
	}
	return ""
}
