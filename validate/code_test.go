package validate_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestEveryCodeIsInTheManual(t *testing.T) {
	source, errSource := os.ReadFile("code.go")
	manual, errManual := os.ReadFile("../docs/findings.md")
	codes := regexp.MustCompile(`Code = "(.+)"`).FindAllSubmatch(source, -1)
	if errSource != nil || errManual != nil || len(codes) == 0 {
		t.Fatal("no codes or no manual", errSource, errManual)
	}
	for _, code := range codes {
		if !strings.Contains(string(manual), "`"+string(code[1])+"`") {
			t.Errorf("docs/findings.md lacks %s", code[1])
		}
	}
}
