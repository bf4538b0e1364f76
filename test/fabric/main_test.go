// Package fabric_test drives the built binary in namespaces on the host's
// kernel, against real FRR and GoBGP.
package fabric_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }
