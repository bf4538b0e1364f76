package probe

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// solicitPoll is how often the mirror is asked whether a neighbour has answered.
const solicitPoll = 5 * time.Millisecond

// run is one plan being carried out: its sockets, and the evidence so far.
type run struct {
	*Prober
	*question
	plan       *plan
	codePoints echo.CodePoints
	emit       func(Event)

	handle uint32
	// clients has a socket for each flow.
	clients  []*transport.Client
	injector *transport.Injector
	answers  chan *answer
	closing  chan struct{}
	readers  sync.WaitGroup

	// requests are all that were sent; the index is the sequence number less one.
	requests []*request
	evidence evidence
	waited   time.Duration
}

// answer is an echo reply or, with a fault, an ICMP error.
type answer struct {
	transport.Datagram
	client *transport.Client
	read   time.Time
	// sequence is 0 if an ICMP error quotes too little.
	sequence uint32
	message  echo.Message
}

// open gets the sockets and the neighbours ready. What the network is to blame for stops the plan and is no error.
func (r *run) open(ctx context.Context) error {
	if r.plan.via == "" {
		return nil
	}
	r.handle, r.answers, r.closing = rand.Uint32(), make(chan *answer, r.Flows), make(chan struct{})
	for range r.Flows {
		client, err := transport.NewClient(r.plan.source)
		switch {
		case errors.Is(err, transport.ErrNotLocal) && r.Source.IsValid():
			return usage(err)
		case errors.Is(err, transport.ErrNotLocal):
			r.plan.stop(localFinding(validate.NoUnderlayRoute, "ip address show", "the tunnel's source %s is not an address of this host", r.plan.source))
			return nil
		case err != nil:
			return err
		}
		r.clients = append(r.clients, client)
		r.readers.Go(func() { r.read(client) })
	}
	if _, err := r.encode(&request{size: r.Size}, r.clients[0]); err != nil {
		return usage(err)
	}
	if r.plan.via != MPLS {
		return nil
	}
	var err error
	if r.injector, err = transport.NewInjector(); err == nil {
		r.resolveNeighbors(ctx)
	}
	return err
}

func (r *run) close() {
	if r.closing != nil {
		close(r.closing)
	}
	for _, client := range r.clients {
		_ = client.Close() // nothing is buffered
	}
	if r.injector != nil {
		_ = r.injector.Close()
	}
	r.readers.Wait()
}

// read passes on what belongs to this run (RFC 8029 section 4.6).
func (r *run) read(client *transport.Client) {
	buffer := make([]byte, transport.MaxPacket)
	handle := binary.BigEndian.AppendUint32(nil, r.handle)
	for {
		d, err := client.Receive(buffer)
		if err != nil {
			return
		}
		a := &answer{Datagram: d, client: client, read: time.Now()}
		a.Data = bytes.Clone(d.Data)
		switch {
		case d.Fault != transport.NoFault:
			if _, after, found := bytes.Cut(a.Data, handle); found && len(after) >= 4 {
				a.sequence = binary.BigEndian.Uint32(after)
			}
		case r.codePoints.Decode(a.Data, &a.message) != nil || a.message.Type != echo.Reply || a.message.Handle != r.handle:
			continue
		default:
			a.sequence = a.message.Sequence
		}
		select {
		case r.answers <- a:
		case <-r.closing:
			return
		}
	}
}

// resolveNeighbors finds the MAC of each first hop, and drops those that do not answer.
func (r *run) resolveNeighbors(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(r.Timeout))
	defer cancel()
	p := r.plan
	for i := range p.hops {
		if hop := &p.hops[i]; !r.lookUpNeighbor(hop) {
			_ = transport.Solicit(hop.gateway, hop.link.Index) // a failure shows as no answer
		}
	}
	unresolved := func(hop firstHop) bool { return !r.lookUpNeighbor(&hop) }
	for slices.ContainsFunc(p.hops, unresolved) && ctx.Err() == nil {
		time.Sleep(solicitPoll)
	}
	var resolved []firstHop
	for _, hop := range p.hops {
		if r.lookUpNeighbor(&hop) {
			resolved = append(resolved, hop)
		} else {
			p.faults = append(p.faults, localFinding(validate.NeighborMissing, "ip neigh show to "+hop.gateway.String(),
				"the next hop %s does not answer ARP or ND on %s", hop.gateway, hop.link.Name))
		}
	}
	if p.hops = resolved; len(resolved) == 0 {
		p.via = ""
	}
}

func (r *run) lookUpNeighbor(hop *firstHop) bool {
	if !hop.mac.IsZero() || !isEthernet(hop.link) {
		return true
	}
	n, ok := r.options.Mirror.Acquire().Neighbor(hop.link.Index, hop.gateway)
	r.options.Mirror.Release()
	hop.mac = n.MAC
	return ok && n.State.Valid()
}

func isEthernet(link *netlinkfib.Link) bool { return link.HardwareType == 1 } // ARPHRD_ETHER

// requestOf returns the request that an answer is for, or nil.
func (r *run) requestOf(a *answer) *request {
	switch {
	case a.sequence == 0 && a.Fault != transport.NoFault && len(r.requests) > 0:
		return r.requests[len(r.requests)-1]
	case a.sequence == 0 || a.sequence > uint32(len(r.requests)):
		return nil
	}
	return r.requests[a.sequence-1]
}

// await waits for the answer to req, and returns nil if none comes in time.
func (r *run) await(ctx context.Context, req *request, timeout time.Duration) *answer {
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	var refused *answer
	for {
		select {
		case a := <-r.answers:
			r.captureAnswer(a)
			switch {
			case r.requestOf(a) != req:
			case a.Fault == transport.PortUnreachable && r.plan.via == VXLAN && !req.plain:
				refused = a // an agent there still answers, and says why
				timer.Reset(min(timeout, refusalGrace))
			default:
				return a
			}
		case <-timer.C:
			return refused
		case <-ctx.Done():
			return nil
		}
	}
}

// refusalGrace is how long a reply may lag behind the kernel's ICMP error for the same request.
const refusalGrace = 500 * time.Millisecond

// roundTrip returns the time that a request and its reply spent on the path,
// and the time that the responder says it held them, as in TWAMP (RFC 5357).
// It goes by the kernel's times of sending and receiving, unless the wall clock has stepped.
func roundTrip(req *request, a *answer) (path, held time.Duration) {
	total := a.read.Sub(req.sent)
	if precise := a.Time.Sub(req.sent.Round(0)); precise > 0 && precise <= total {
		total = precise
		// A time outside the system call is another request's, or follows a wait for ARP, which counts.
		if queued := a.LastSent.Sub(req.sent.Round(0)); queued > 0 && queued < min(req.sending, total) {
			total -= queued
		}
	}
	if held = a.message.Diagnosis.Held; held >= total {
		return total, 0
	}
	return total - held, held
}

func (r *run) pe(port uint16) netip.AddrPort { return netip.AddrPortFrom(r.plan.to.PE, port) }

func (r *run) reserveTurn() time.Duration {
	wait := r.pacer.reserve(r.plan.to.PE, r.settings.Load().RatePerPE, time.Now())
	r.waited += wait
	return wait
}

func (r *run) awaitTurn(ctx context.Context) bool { return sleep(ctx, r.reserveTurn()) }
