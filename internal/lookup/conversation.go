package lookup

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

const (
	// The rooms keep a request over IPv6 within 1280 octets.
	pageRoom      = 832
	diagnosisRoom = 220

	// A page is asked for until so many requests are lost, or so many were over the PE's limit.
	maxLosses   = 3
	maxRefusals = 100
	backOff     = 100 * time.Millisecond
)

// A conversation asks one PE for pages, one at a time.
type conversation struct {
	Client
	socket  *transport.Client
	pe      netip.AddrPort
	timeout time.Duration
	request echo.Message
}

func (c Client) open(request Request, wanted target) (*conversation, error) {
	pe := request.PE
	socket, own, err := c.Sender.Dial(pe, request.Source, request.Trusted)
	if err != nil {
		return nil, err
	}
	return &conversation{
		Client: c, socket: socket, pe: netip.AddrPortFrom(pe, c.Port), timeout: cmp.Or(request.Timeout.Std(), DefaultTimeout),
		request: echo.Message{
			Header:        echo.Header{Type: echo.Request, ReplyMode: echo.ReplyUDP, Handle: rand.Uint32()},
			FECs:          wanted.fecs(),
			Scope:         request.Scope,
			DiagnosisRoom: diagnosisRoom,
			ReturnPath:    echo.ReturnPath{Present: true, Address: own},
			Lookup:        echo.Lookup{Present: true, Rows: make([]byte, pageRoom)},
		},
	}, nil
}

func (c *conversation) close() { _ = c.socket.Close() } // nothing is buffered

// ask returns the reply that has the page from an offset, or else why there is none.
func (c *conversation) ask(ctx context.Context, offset int) (*echo.Message, finding.Finding) {
	defer context.AfterFunc(ctx, c.close)()
	pe := c.pe.Addr()
	c.request.Lookup.Offset = uint32(offset)
	c.request.Sequence++ // the same for each try, so that a late reply still counts
	for losses, refusals := 0, 0; losses < maxLosses && c.Sender.Pace(ctx, pe) == nil; {
		if err := c.send(); err != nil {
			return nil, finding.LookupUnreachable(pe, err.Error()).At(finding.Local)
		}
		reply, icmp := c.receive()
		switch {
		case icmp.Fault == transport.PortUnreachable:
			return nil, finding.LookupNoResponder(pe).On(pe)
		case icmp.Fault != transport.NoFault:
			return nil, finding.LookupUnreachable(pe, "an ICMP error came from "+icmp.From.Addr().String()).At(finding.Local)
		case reply == nil:
			losses++
		case reply.Lookup.Present:
			return reply, finding.Finding{}
		case !reply.ReturnPath.OverLimit:
			unknown := finding.LookupUnknown(pe, int(reply.ReturnCode)).On(pe)
			if reply.ReturnCode != echo.CodeNotUnderstood {
				return nil, unknown // it has skipped the TLV, and judged the FEC
			}
			return nil, append(finding.Received(&reply.Diagnosis, pe), unknown)[0]
		case refusals == maxRefusals:
			return nil, finding.LookupOverLimit(pe).On(pe)
		default:
			refusals++
			time.Sleep(backOff)
		}
	}
	return nil, finding.LookupNoReply(pe, c.socket.Local().Addr()).At(finding.Local)
}

func (c *conversation) send() error {
	c.request.Sent = echo.NewTimestamp(time.Now())
	wire, err := c.CodePoints.Append(nil, &c.request)
	if err == nil {
		_, err = c.socket.Send(wire, c.pe)
	}
	return err
}

// receive returns the reply to the last request, or an ICMP error, or neither.
func (c *conversation) receive() (reply *echo.Message, icmp transport.Datagram) {
	buffer := make([]byte, transport.MaxPacket)
	for deadline := time.Now().Add(c.timeout); ; {
		d, err := c.socket.ReceiveBefore(buffer, deadline)
		if err != nil {
			return nil, icmp
		}
		if d.Fault != transport.NoFault {
			return nil, d
		}
		var m echo.Message
		err = c.CodePoints.Decode(d.Data, &m)
		if err == nil && m.Type == echo.Reply && m.Handle == c.request.Handle && m.Sequence == c.request.Sequence {
			return &m, icmp
		}
	}
}
