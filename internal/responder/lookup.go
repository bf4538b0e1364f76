package responder

import (
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// lookUp fills the reply with a page of this PE's routes or EVIs. It reports false if no such reply is due.
func (w *worker) lookUp(x *exchange) bool {
	request, reply := &w.request, &w.reply
	source := x.sender.Addr()
	switch {
	case x.via != viaUDP: // a page proves nothing about a path, so it must not pass for a verdict
		w.drop(NotARequest, source)
		return false
	case !w.current.Lookups:
		reply.ReturnCode = echo.CodeNotUnderstood
		w.insertFinding(0, finding.LookupTurnedOff())
	case !w.limits.allowLookup(w.now):
		w.drop(LookupRate, source)
		w.sayOverLimit(x, w.standing(source))
		return false
	default:
		began := time.Now()
		w.options.Directory.Read(func(d directory.Directory) {
			for i, fault := range w.tables.Answer(d, request, reply) {
				w.insertFinding(i, fault)
			}
		})
		w.limits.chargeLookup(time.Since(began), w.now)
	}
	reply.DiagnosisRoom = request.DiagnosisRoom
	w.startReturnPath(x)
	return true
}
