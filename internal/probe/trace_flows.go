package probe

import (
	"context"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// underlayFlows is how many flows a multipath trace tries over an IP underlay.
const underlayFlows = 32

// chooseFlow makes a flow that fails the one to trace. IP routers do not tell
// their next hops, and they send too few ICMP errors to trace every flow.
func (t *tracer) chooseFlow(ctx context.Context) {
	if !t.Multipath {
		return
	}
	var waiting []*request
	for flow := range underlayFlows {
		if flow > 0 && !t.addFlow() {
			break
		}
		if req := (&request{flow: flow, size: t.Size}); t.send(req) == nil {
			waiting = append(waiting, req)
		}
		time.Sleep(flowGap)
	}
	tried := len(waiting)
	if waiting = t.unanswered(ctx, waiting); len(waiting) > 0 {
		lost := waiting[0].flow
		t.clients[0], t.clients[lost] = t.clients[lost], t.clients[0]
		t.note("%d of %d flows got no reply; this is the path of one of them, from port %d", len(waiting), tried, t.clients[0].Local().Port())
	} else {
		t.note("all %d flows that were tried got through; this is the path of one of them", tried)
	}
	for _, req := range t.requests {
		req.flow = 0 // the trace has one flow
	}
}

func (t *tracer) addFlow() bool {
	client, err := transport.NewClient(t.plan.source)
	if err == nil {
		t.clients = append(t.clients, client)
		t.readers.Go(func() { t.read(client) })
	}
	return err == nil
}

// unanswered waits for replies, and returns the requests that got none.
func (t *tracer) unanswered(ctx context.Context, waiting []*request) []*request {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(t.Timeout))
	defer cancel()
	for len(waiting) > 0 && ctx.Err() == nil {
		select {
		case a := <-t.answers:
			t.captureAnswer(a)
			waiting = slices.DeleteFunc(waiting, func(req *request) bool { return a.Fault == transport.NoFault && req == t.requestOf(a) })
		case <-ctx.Done():
		}
	}
	return waiting
}
