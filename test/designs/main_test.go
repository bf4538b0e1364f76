// Package designs_test runs the built binary on fabrics as operators build them, and holds its
// verdicts against the tenants' own pings. The fabrics are the scripts in testdata.
//
//	go test ./test/designs -guest [-run NAME] [-v]
//
// scripts/design keeps one of them up, to try things by hand.
package designs_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestMain(m *testing.M) { labtest.GuestMain(m) }
