// Package conformance_test keeps docs/conformance.md honest.
package conformance_test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

var (
	root = os.DirFS("../..")

	declared = regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`)
	named    = regexp.MustCompile("`(?:[\\w/]+\\.)?((?:Test|Fuzz)\\w+)")
)

func TestThePageNamesExistingTests(t *testing.T) {
	exists := map[string]bool{}
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(root, path)
		for _, match := range declared.FindAllSubmatch(source, -1) {
			exists[string(match[1])] = true
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	page, err := fs.ReadFile(root, "docs/conformance.md")
	if err != nil {
		t.Fatal(err)
	}
	names := named.FindAllSubmatch(page, -1)
	if len(names) == 0 {
		t.Error("the page names no test")
	}
	for _, match := range names {
		if !exists[string(match[1])] {
			t.Errorf("%s does not exist", match[1])
		}
	}
}
