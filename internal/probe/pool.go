package probe

import (
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// These are most of what a probe would allocate, and a check has thousands of probes.
var (
	checkers pool[routecheck.Checker]
	buffers  pool[[transport.MaxPacket]byte]
)

// A pool lends memory as its last user left it.
type pool[T any] struct{ free sync.Pool }

func (p *pool[T]) take() *T {
	if used, ok := p.free.Get().(*T); ok {
		return used
	}
	return new(T)
}

func (p *pool[T]) giveBack(used *T) { p.free.Put(used) }
