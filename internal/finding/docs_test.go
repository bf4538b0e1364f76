package finding

import (
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/doctest"
)

func TestGeneratedFindings(t *testing.T) {
	var page strings.Builder
	var topic Topic
	for _, d := range Descriptions() {
		if d.Topic != topic {
			topic = d.Topic
			page.WriteString(doctest.Table("## "+string(topic), "code", "meaning", "what to do"))
		}
		page.WriteString(doctest.Row("`"+string(d.Code)+"`", d.Meaning, d.Advice))
	}
	doctest.HoldPart(t, "../../docs/findings.md", page.String())
}
