package probe

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// An mtuError tells that a request is larger than one of this PE's own links allows.
type mtuError struct {
	link *netlinkfib.Link
	// need is the size with all that is added before that link.
	need int
}

func (e *mtuError) Error() string {
	return fmt.Sprintf("larger than the MTU of %s, %d", e.link.Name, e.link.MTU)
}

// transmit numbers a request, unless it has a number, and puts it on its way.
func (s *sender) transmit(req *request) error {
	if req.sequence == 0 {
		s.requests = append(s.requests, req)
		req.sequence = uint32(len(s.requests))
	}
	req.sent = time.Now()
	req.plain = s.evidence.plain
	d, err := s.encode(req)
	if err != nil {
		return err
	}
	req.sentSize = d.HeaderLen() + len(d.Payload)
	switch {
	case req.direct || s.plan.via == UDP:
		return s.sendUDP(req, d.Payload, s.plan.echoPort)
	case s.plan.via == MPLS:
		return s.sendLabelled(req, d)
	}
	if t := s.plan.tunnel; t != nil && req.sentSize > t.Device.MTU {
		return &mtuError{t.Device, req.sentSize}
	}
	header := echo.VXLAN{Framing: tunnels[s.plan.via].framing, VNI: evpn.VNI(s.plan.service.ID), Src: echo.ProbeSourceMAC}
	payload, err := echo.AppendVXLAN(nil, header, d)
	if err != nil {
		return err
	}
	return s.sendUDP(req, payload, s.plan.tunnelPort)
}

func (s *sender) sendUDP(req *request, payload []byte, port uint16) error {
	client := s.clients[req.flow]
	outer := echo.Datagram{
		Src: client.Local(), Dst: netip.AddrPortFrom(s.plan.pe(), port), Payload: payload,
		TTL: cmp.Or(req.ttl, s.TTL, s.plan.tunnelTTL(), fullTTL), TOS: s.TrafficClass << 5, DontFragment: true,
	}
	if err := client.SetHeader(outer.TTL, outer.TOS); err != nil {
		return err
	}
	client.SetUplink(0)
	if req.hop != nil {
		client.SetUplink(req.hop.link.Index)
	}
	sent, err := client.Send(payload, outer.Dst)
	req.sent = sent
	req.sending = time.Since(sent)
	if errors.Is(err, syscall.EMSGSIZE) {
		return cmp.Or(s.narrowUplink(req, outer.HeaderLen()+len(payload)), err)
	}
	if err == nil {
		s.captureIP(sent, &outer)
	}
	return err
}

// narrowUplink names the link for which the kernel has refused a packet, if one is too small for it.
func (s *sender) narrowUplink(req *request, size int) error {
	for i := range s.plan.uplinks {
		if hop := &s.plan.uplinks[i]; hop.link.MTU < size && (req.hop == nil || req.hop == hop) {
			return &mtuError{hop.link, size}
		}
	}
	return nil
}

func (s *sender) sendLabelled(req *request, d *echo.Datagram) error {
	packet, etherType, err := underLabels(s.labelEntries(req), d)
	if err != nil {
		return err
	}
	link := req.hop.link
	if len(packet) > link.MTU {
		return &mtuError{link, len(packet)}
	}
	req.sent = time.Now()
	if err := s.injector.Send(packet, etherType, link.Index, req.hop.mac); err != nil {
		return err
	}
	s.capture(req.sent, echo.Ethernet{Dst: req.hop.mac, Src: link.MAC, Type: etherType}, packet)
	return nil
}

func underLabels(labels []echo.LabelEntry, d *echo.Datagram) (packet []byte, etherType uint16, err error) {
	if len(labels) == 0 {
		packet, err = echo.AppendIP(nil, d)
		return packet, d.EtherType(), err
	}
	packet, err = echo.AppendMPLS(nil, labels, d)
	return packet, echo.EtherTypeMPLS, err
}

func (s *sender) labelEntries(req *request) []echo.LabelEntry {
	stack := s.plan.stack(req.hop)
	entries := make([]echo.LabelEntry, len(stack), len(stack)+1)
	for i, label := range stack {
		entries[i] = echo.LabelEntry{Label: label, TC: s.TrafficClass, TTL: fullTTL}
		if i >= len(stack)-s.plan.serviceLabels {
			entries[i].TTL = 1
		} else if i == req.position {
			entries[i].TTL = cmp.Or(req.ttl, s.TTL, fullTTL)
		}
	}
	target := s.plan.target
	if req.plain && s.Kind == EVI {
		target = s.plan.standInForEVI()
	}
	if target.Type.IsEVPN() {
		entries = append(entries, echo.LabelEntry{Label: evpn.GAL, TTL: 1}) // RFC 9489 section 5
	}
	return entries
}
