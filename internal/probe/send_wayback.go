package probe

import (
	"context"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// wayBack is what the copies of replies have shown, which the PE sends through its own tunnel.
type wayBack struct {
	// watched tells that this host can see copies.
	watched bool
	// sent is a request whose reply says that a copy went out, and refused one whose reply says why none could.
	sent, refused *request
	// came tells that a copy has come out of the tunnel, and dropped is one that only reached this host.
	came    bool
	dropped transport.Copy
	// smallWorks tells that a copy without padding came, where those with it did not.
	smallWorks bool
}

func (w *wayBack) isLost() bool { return w.sent != nil && !w.came }

func wasCopied(req *request) bool {
	return req.reply != nil && req.reply.message.ReturnPath.Copy == echo.CopySent
}

// copyOf returns what is known by now of a request's copy.
func (s *sender) copyOf(ctx context.Context, req *request) transport.Copy {
	if s.copies == nil {
		return transport.Copy{}
	}
	ended, end := context.WithCancel(ctx)
	end()
	return s.copies.Await(ended, req.sequence)
}

// awaitCopies waits for the copies that the replies to some requests announce.
func (s *sender) awaitCopies(ctx context.Context, requests []*request) {
	w := &s.evidence.wayBack
	w.watched = s.copies != nil
	if !w.watched {
		return
	}
	// A copy leaves with its reply, so the time spent waiting for lost requests counts.
	var lastReply time.Time
	for _, req := range requests {
		if wasCopied(req) && req.reply.read.After(lastReply) {
			lastReply = req.reply.read
		}
	}
	waiting, cancel := context.WithDeadline(ctx, lastReply.Add(s.shortWait()))
	defer cancel()
	for _, req := range requests {
		seen := s.copyOf(ctx, req)
		if wasCopied(req) {
			seen = s.copies.Await(waiting, req.sequence)
		}
		if ctx.Err() != nil {
			return // a wait that was cut short proves nothing
		}
		if wasCopied(req) {
			w.sent = req
		} else if req.reply != nil && req.reply.message.ReturnPath.Copy == echo.CopyFailed {
			w.refused = req
		}
		w.came = w.came || seen.Decapsulated
		if seen.OnUnderlay && !seen.Decapsulated {
			w.dropped = seen
		}
	}
}

// trySmallCopy asks once more when no copy has come, without padding. That tells
// one unlucky copy, and a small MTU, from a tunnel that carries nothing.
func (s *sender) trySmallCopy(ctx context.Context) {
	w := &s.evidence.wayBack
	if !w.isLost() || s.evidence.failed > 0 {
		return
	}
	large := *w
	requests := []*request{{hop: w.sent.hop, flow: w.sent.flow, wantsCopy: true}}
	s.exchange(ctx, &batch{unsent: slices.Clone(requests), timeout: s.shortWait()})
	s.awaitCopies(ctx, requests)
	if s.CopyPad && large.sent.size > requests[0].sentSize && !w.isLost() {
		*w = large
		w.smallWorks = true
	}
}
