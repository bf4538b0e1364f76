package testbed

import (
	"context"
	"net/netip"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// A Sender sends hand-made requests from a PE, to show what a responder puts on the wire.
type Sender struct {
	client   *transport.Client
	watch    *transport.Watch
	sequence uint32
}

// An Answer is a reply, with the sizes of its own and its request's UDP payload.
type Answer struct {
	echo.Message
	Size, RequestSize int
}

const senderHandle = 0x74657374

// NewSender opens an endpoint on the PE, and taps for the copies that come through tunnels.
func (pe *PE) NewSender(t testing.TB, endpoint transport.Endpoint) *Sender {
	t.Helper()
	s := new(Sender)
	labtest.Must(t, pe.Do(func() error {
		copies, err := transport.TapCopies(echo.Port)
		if err != nil {
			return err
		}
		t.Cleanup(func() { labtest.Must(t, copies.Close()) })
		s.watch = copies.Watch(senderHandle)
		s.client, err = transport.OpenClient(endpoint)
		return err
	}))
	t.Cleanup(func() { _ = s.client.Close() })
	return s
}

// EVIRequest asks whether a VNI is up, with room for a diagnosis.
func EVIRequest(vni evpn.VNI, path echo.ReturnPath) echo.Message {
	return echo.Message{
		FECs:          []fec.FEC{{Type: fec.TypeEVI, EVI: fec.EVI{ID: uint64(vni)}}},
		DiagnosisRoom: echo.DefaultDiagnosisRoom,
		ReturnPath:    path,
	}
}

// Ask sends a request, in a tunnel unless its VNI is 0, and waits for the reply.
func (s *Sender) Ask(t testing.TB, request echo.Message, tunnel echo.VXLAN, to netip.AddrPort) Answer {
	t.Helper()
	s.sequence++
	request.Header = echo.Header{Type: echo.Request, ReplyMode: echo.ReplyUDP, Handle: senderHandle, Sequence: s.sequence}
	wire, err := echo.DefaultCodePoints().Append(nil, &request)
	labtest.Must(t, err)
	answer := Answer{RequestSize: len(wire)}
	if tunnel.VNI != 0 {
		loopback := netip.MustParseAddrPort("127.0.0.1:3503")
		if to.Addr().Is6() {
			loopback = netip.MustParseAddrPort("[::1]:3503")
		}
		tunnel.Src = echo.ProbeSourceMAC
		wire, err = echo.AppendVXLAN(nil, tunnel, &echo.Datagram{Src: s.client.Local(), Dst: loopback, TTL: 1, Payload: wire})
		labtest.Must(t, err)
	}
	_, err = s.client.Send(wire, to)
	labtest.Must(t, err)
	defer time.AfterFunc(labtest.Patience, func() { _ = s.client.Close() }).Stop()
	reply, err := s.client.Receive(make([]byte, transport.MaxPacket))
	if err != nil || reply.Fault != transport.NoFault {
		t.Fatalf("no reply from %s: %v, ICMP error %d", to, err, reply.Fault)
	}
	labtest.Must(t, echo.DefaultCodePoints().Decode(reply.Data, &answer.Message))
	answer.Size = len(reply.Data)
	return answer
}

// Copy waits for the copy of the last reply to come out of the tunnel, and tells how far it came.
func (s *Sender) Copy(patience time.Duration) transport.Copy {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return s.watch.Await(ctx, s.sequence)
}
