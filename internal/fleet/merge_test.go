package fleet

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/history"
)

func answerOf[R any](n int, result R) Answer[R] {
	return Answer[R]{Member: Member{PE: pe(n)}, Result: &result}
}

func failing(n int, findings ...finding.Finding) Answer[json.RawMessage] {
	encoded, _ := json.Marshal(Unanswered(findings))
	return answerOf(n, json.RawMessage(encoded))
}

func silent(n int, why finding.Fault) Answer[json.RawMessage] {
	return Answer[json.RawMessage]{Member: Member{PE: pe(n)}, Failure: why.On(pe(n))}
}

func TestMerge(t *testing.T) {
	passed := answerOf(1, json.RawMessage(`{"ok": true}`))
	portDown := finding.Finding{Code: finding.PortDown, Where: finding.Remote, Node: pe(99), Subjects: finding.Subjects{Device: "p"}}
	noReply := finding.Finding{Code: finding.NoReply, Where: finding.Local, Subjects: finding.Subjects{PE: pe(3)}}
	forty := []Answer[json.RawMessage]{failing(1, noReply)}
	for n := range 40 {
		forty = append(forty, failing(2+n, portDown))
	}
	for name, c := range map[string]struct {
		answers []Answer[json.RawMessage]
		want    string
	}{
		"a table has no verdict": {[]Answer[json.RawMessage]{passed, answerOf(2, json.RawMessage(`{"rows": []}`))}, "true []"},
		"forty see one cause":    {forty, "false [port-down×40 no-reply×1]"},
		"a dead PE explains its silence": {
			[]Answer[json.RawMessage]{failing(1, noReply), failing(2, noReply), silent(3, finding.FleetPEUnreachable(pe(3), 1))},
			"false [member-unreachable×0 hence no-reply×2]",
		},
		"another key explains nothing": {
			[]Answer[json.RawMessage]{silent(1, finding.FleetOtherKey(pe(1))), failing(2, portDown)},
			"false [port-down×1 fleet-key-mismatch×0]",
		},
		"agentless fails nothing": {[]Answer[json.RawMessage]{passed, silent(2, finding.FleetAgentless(pe(2)))}, "true [not-checked×0]"},
		"no object is no success": {[]Answer[json.RawMessage]{answerOf(1, json.RawMessage(`7`))}, "false []"},
	} {
		merged := Merge(Answers[json.RawMessage]{Each: c.answers})
		var words []string
		for _, f := range merged.Findings {
			if f.Follows {
				words = append(words, "hence")
			}
			words = append(words, fmt.Sprintf("%s×%d", f.Code, len(f.From)))
		}
		if got := fmt.Sprint(merged.OK, " ", words); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestAViewThatMayLackMembersIsNoSuccess(t *testing.T) {
	answers := Answers[Agent]{
		Each:   []Answer[Agent]{answerOf(1, Agent{})},
		Doubts: []finding.Finding{finding.ViewSessionDown().At(finding.Local)},
	}
	if list := ListOf(answers); list.OK || list.Findings[0].Code != finding.BGPDown {
		t.Errorf("got %+v", list.Verdict)
	}
}

func TestHistoriesMergeByTime(t *testing.T) {
	start := time.Unix(1e9, 0)
	at := func(milliseconds int, kind history.Kind) Event {
		return Event{Event: history.Event{Time: start.Add(time.Duration(milliseconds) * time.Millisecond), Kind: kind}}
	}
	merged := MergeHistories(HistoryRequest{}, Answers[History]{Each: []Answer[History]{
		answerOf(1, History{Events: []Event{at(5, history.PortDown), at(30, history.RouteWithdrawn), at(900, history.RouteWithdrawn)}}),
		answerOf(2, History{Events: []Event{at(0, history.PortDown), at(20, history.RouteWithdrawn)}}),
	}})
	var got []string
	for _, e := range merged.Events {
		got = append(got, fmt.Sprint(e.Kind, e.From))
	}
	want := []string{
		"port-down[192.0.2.2]", "port-down[192.0.2.1]", "route-withdrawn[192.0.2.1 192.0.2.2]", "route-withdrawn[192.0.2.1]",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
