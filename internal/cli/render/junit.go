package render

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

type junitSuites struct {
	XMLName  xml.Name     `xml:"testsuites"`
	Tests    int          `xml:"tests,attr"`
	Failures int          `xml:"failures,attr"`
	Suites   []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Time     string      `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitFailure `xml:"failure"`
	Skipped *junitSkipped `xml:"skipped"`
}

type junitSkipped struct {
	Message string `xml:"message,attr"`
}

type junitFailure struct {
	Type    string `xml:"type,attr"`
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit writes a suite for each agent, with a case for each cell, target and fault of the check as a whole.
func JUnit(w io.Writer, m health.Mesh) error {
	var all junitSuites
	for _, s := range m.Sources {
		suite := junitSuite{Name: Clean("lsp-ping check from " + s.Name), Time: fmt.Sprintf("%.3f", s.DurationSeconds)}
		for _, c := range s.Causes {
			if c.Count == 0 {
				outcome := health.Outcome{Findings: []finding.Finding{c.Finding}}
				suite.add(s.Name, "the check as a whole: "+string(c.Code), outcome)
			}
		}
		for _, cell := range s.Cells {
			suite.add(s.Name+" to "+cell.PE.String(), "EVI "+cell.EVI, cell.Outcome)
		}
		for _, target := range s.Targets {
			suite.add(s.Name, target.Name, target.Outcome)
		}
		all.Tests += suite.Tests
		all.Failures += suite.Failures
		all.Suites = append(all.Suites, suite)
	}
	encoded, err := xml.MarshalIndent(all, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, encoded)
	}
	return err
}

func (s *junitSuite) add(class, name string, o health.Outcome) {
	c := junitCase{Class: Clean(class), Name: Clean(name), Time: fmt.Sprintf("%.6f", o.RTTSeconds)}
	switch {
	case o.Acknowledged:
		c.Skipped = &junitSkipped{Clean(o.Cause().Message + "; acknowledged: " + o.Cause().Acknowledged)}
	case o.NotChecked:
		c.Skipped = &junitSkipped{Clean("not checked: " + strings.Join(o.Notes, "; "))}
	case !o.OK:
		var text strings.Builder
		NewPrinter(&text).Findings(o.Findings)
		cause := o.Cause()
		c.Failure = &junitFailure{Type: Clean(string(cause.Code)), Message: Clean(cause.Message), Text: text.String()}
		s.Failures++
	}
	s.Tests++
	s.Cases = append(s.Cases, c)
}
