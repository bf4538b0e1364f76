package probe

import (
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/capture"
)

func (s *sender) capture(at time.Time, header echo.Ethernet, packet []byte) {
	if s.Capture {
		s.emit(Event{Packet: &Packet{Time: at, Frame: append(echo.AppendEthernet(nil, header), packet...)}})
	}
}

func (s *sender) captureIP(at time.Time, d *echo.Datagram) {
	if !s.Capture {
		return
	}
	if packet, err := capture.FromDatagram(at, d); err == nil {
		s.emit(Event{Packet: &Packet{Time: at, Frame: packet.Data}})
	}
}

func (s *sender) captureAnswer(a *answer) {
	if !a.isICMP() {
		s.captureIP(a.Time, &echo.Datagram{Src: a.From, Dst: a.to, TTL: fullTTL, Payload: a.Data})
	}
}
