// Package option has moved to internal/probe/option.
package option

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Address is the former name of [input.ParseAddress].
func Address(value string) (netip.Addr, error) { return input.ParseAddress(value) }
