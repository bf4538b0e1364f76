package probe

import (
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/capture"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

func (r *run) capture(at time.Time, header echo.Ethernet, packet []byte) {
	if r.Capture {
		r.emit(Event{Packet: &Packet{Time: at, Frame: append(echo.AppendEthernet(nil, header), packet...)}})
	}
}

func (r *run) captureIP(at time.Time, d *echo.Datagram) {
	if !r.Capture {
		return
	}
	if packet, err := capture.FromDatagram(at, d); err == nil {
		r.emit(Event{Packet: &Packet{Time: at, Frame: packet.Data}})
	}
}

func (r *run) captureAnswer(a *answer) {
	if a.Fault == transport.NoFault {
		r.captureIP(a.Time, &echo.Datagram{Src: a.From, Dst: a.client.Local(), TTL: fullTTL, Payload: a.Data})
	}
}
