package probe

import (
	"context"

	"github.com/lsp-ping/lsp-ping/echo"
)

// A mappingForm is how a request says where it should arrive. Some routers drop or refuse the newer forms.
type mappingForm string

const (
	withDDMAP mappingForm = "a DDMAP"
	withDSMAP mappingForm = "a DSMAP"
	withNoMap mappingForm = "no mapping"
)

// askRouter asks the hop at the end of a branch, in each form until it gets a useful answer.
func (t *tracer) askRouter(ctx context.Context, b *branch) *request {
	forms := []mappingForm{withDDMAP, withDSMAP, withNoMap}
	if b.mapping.Legacy {
		forms = []mappingForm{withDSMAP, withDDMAP, withNoMap}
	}
	first := t.requestIn(forms[0], b)
	t.ask(ctx, first, t.Timeout.Std())
	if !isSilentRouter(first) && !refusesMapping(first) || ctx.Err() != nil {
		return first
	}
	// The other forms go together, so that a hop which is really silent costs only one more wait.
	others := []*request{t.requestIn(forms[1], b), t.requestIn(forms[2], b)}
	t.exchange(ctx, &batch{unsent: others, timeout: t.shortWait()})
	for i, req := range others {
		if req.reply == nil || refusesMapping(req) {
			continue
		}
		form := forms[i+1]
		b.mapping.Legacy = form == withDSMAP
		if first.reply == nil {
			t.plan.note("%s did not answer a request with %s, but one with %s", req.reply.From.Addr(), forms[0], form)
		}
		return req
	}
	return first
}

// isSilentRouter passes over ICMP errors, which say nothing of the LSP. A Linux egress
// sends one beside the reply, as it takes ::ffff:127.0.0.0/104 for routable.
func isSilentRouter(req *request) bool { return req.fate == lost && req.sendError == nil }

func refusesMapping(req *request) bool { return req.reply != nil && isNotUnderstood(req.reply) }

func (t *tracer) requestIn(form mappingForm, b *branch) *request {
	req := &request{hop: b.first, size: t.Size, destination: b.addresses[0], ttl: b.ttl, position: b.position, fecs: b.fecs}
	if form == withNoMap {
		return req
	}
	mapping := b.mapping
	mapping.Legacy = form == withDSMAP
	mapping.ReturnCode = 0
	mapping.ReturnSubcode = 0
	mapping.Changes = nil
	mapping.Multipath, _ = echo.AddressSet(nil, b.addresses) // they are loopback addresses of one family
	req.mapping = &mapping
	return req
}
