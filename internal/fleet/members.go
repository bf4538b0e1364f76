package fleet

import (
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

// An Agent is what a member's agent says of itself.
type Agent struct {
	Hostname string          `json:"hostname,omitempty"`
	Version  string          `json:"version,omitempty"`
	Started  time.Time       `json:"started,omitzero"`
	Keys     []trust.Summary `json:"keys,omitempty"`
	// Warnings include why it is not ready.
	Warnings []string `json:"warnings,omitempty"`
}

// A Listed is a member with its agent, or with the code of the finding that says why it has none.
type Listed struct {
	Member
	Agent
	Code finding.Code `json:"code,omitempty"`
}

// A List is the PEs of the fabric. It is OK if every agent that should answer did.
type List struct {
	Verdict
	Members []Listed `json:"members"`
}

// ListOf lists the members that were asked about their agents.
func ListOf(answers Answers[Agent]) List {
	list := List{Verdict: conclude(answers, true, nil)}
	for _, answer := range answers.Each {
		listed := Listed{Member: answer.Member, Code: answer.Failure.Code}
		if answer.Result != nil {
			listed.Agent = *answer.Result
		}
		list.Members = append(list.Members, listed)
	}
	return list
}
