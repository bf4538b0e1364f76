package probe

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

const (
	fullTTL = 255
	// tlvOverhead is a TLV's header; minPad is a Pad TLV with its action octet.
	tlvOverhead = 4
	minPad      = tlvOverhead + 1
)

// probeSource is the inner source MAC in VXLAN. It is no device's and no tenant's,
// so no bridge takes it for a move, and no VXLAN device for a loop.
var probeSource = evpn.MAC{0x02, 0x00, 0x5e, 0x00, 0x0d, 0xaf}

// errOverMTU marks a request that is larger than this PE's own interface allows.
var errOverMTU = errors.New("larger than the MTU")

// request is one echo request. Zero fields take the plan's values.
type request struct {
	sequence uint32
	flow     int
	// size is that of the IP packet; sending sets it if it is zero.
	size        int
	hop         *firstHop
	destination netip.Addr
	// ttl is for the outer IP header, or for the label at position.
	ttl      uint8
	position int
	mapping  *echo.Downstream
	fecs     []fec.FEC
	// plain sends it straight to the PE's port, whatever the plan's way.
	plain bool

	sent time.Time
	// sending is how long the system call took that began at sent.
	sending  time.Duration
	answered bool
	lost     bool
}

// destinationOf returns the loopback address that sets a flow apart.
func (r *run) destinationOf(flow int) netip.Addr {
	addr := r.Destination
	switch {
	case addr.IsValid() && (flow == 0 || addr != netip.IPv6Loopback()):
	case r.plan.source.Is4():
		addr = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case flow == 0 && !r.Multipath:
		return netip.IPv6Loopback()
	default:
		addr = netip.AddrFrom16([16]byte{10: 0xff, 11: 0xff, 12: 127, 15: 1})
	}
	b := addr.As16()
	low := uint16(b[14])<<8 | uint16(b[15]) + uint16(flow)
	if b[14], b[15] = byte(low>>8), byte(low); addr.Is4() {
		return netip.AddrFrom16(b).Unmap()
	}
	return netip.AddrFrom16(b)
}

// encode builds a request's datagram, as it travels inside a tunnel or under labels.
func (r *run) encode(req *request, client *transport.Client) (*echo.Datagram, error) {
	d := &echo.Datagram{
		Src: client.Local(), Dst: netip.AddrPortFrom(cmp.Or(req.destination, r.destinationOf(req.flow)), r.options.Port),
		TTL: 1, TOS: r.TrafficClass << 5, RouterAlert: r.RouterAlert && r.plan.via != UDP, DontFragment: true,
	}
	m := r.message(req)
	var err error
	if req.size > 0 {
		if d.Payload, err = r.codePoints.Append(nil, m); err != nil {
			return nil, err
		}
		spare := req.size - d.HeaderLen() - len(d.Payload)
		if spare != 0 && spare < minPad {
			return nil, &sizeError{req.size, req.size - spare + minPad}
		}
		r.fill(m, spare)
	} else if m.DiagnosisRoom = echo.DefaultDiagnosisRoom; r.CopyPad || r.Pad != 0 {
		r.pad(m, 2*tlvOverhead)
	}
	m.Sent = echo.NewTimestamp(time.Now())
	d.Payload, err = r.codePoints.Append(d.Payload[:0], m)
	req.size = d.HeaderLen() + len(d.Payload)
	return d, err
}

// sizeError tells that a request does not fit the size asked for.
type sizeError struct{ size, least int }

func (e *sizeError) Error() string {
	return fmt.Sprintf("size %d is too small: this request needs at least %d octets", e.size, e.least)
}

func (r *run) message(req *request) *echo.Message {
	m := &echo.Message{
		Header: echo.Header{Flags: echo.FlagValidate, Type: echo.Request, ReplyMode: echo.ReplyUDP, Handle: r.handle, Sequence: req.sequence},
		FECs:   r.plan.fecs, Scope: r.Scope, Egress: r.plan.egress,
	}
	if req.fecs != nil {
		m.FECs = req.fecs
	}
	switch r.ReplyMode {
	case ReplyNone:
		m.ReplyMode = echo.ReplyNone
	case ReplyRouterAlert:
		m.ReplyMode = echo.ReplyUDPRouterAlert
	}
	if r.ReplyDSCP != nil {
		m.ReplyTOS, m.HasReplyTOS = *r.ReplyDSCP<<2, true
	}
	if req.mapping != nil {
		if m.Downstreams = []echo.Downstream{*req.mapping}; req.mapping.IsAllRouters() {
			m.Flags &^= echo.FlagValidate // RFC 8029 section 4.8
		}
	}
	return m
}

// fill spends the spare octets on room for the diagnosis first, and then on padding.
func (r *run) fill(m *echo.Message, spare int) {
	if room := min(echo.DefaultDiagnosisRoom, (spare-tlvOverhead-minPad)&^3); room >= echo.MinDiagnosisRoom {
		m.DiagnosisRoom = room
		spare -= tlvOverhead + room
	}
	if spare > 0 {
		r.pad(m, spare)
	}
}

func (r *run) pad(m *echo.Message, octets int) {
	m.Pad = echo.Pad{Size: octets - tlvOverhead, Action: echo.PadDrop, Fill: bytes.Repeat([]byte{r.Pad}, octets), Unaligned: true}
	if r.CopyPad {
		m.Pad.Action = echo.PadCopy
	}
}

// send numbers a request, unless it has a number, and sends it.
func (r *run) send(req *request) error {
	if req.sequence == 0 {
		r.requests = append(r.requests, req)
		req.sequence = uint32(len(r.requests))
	}
	req.sent = time.Now()
	client := r.clients[req.flow]
	d, err := r.encode(req, client)
	switch {
	case err != nil:
		return err
	case req.plain || r.plan.via == UDP:
		return r.sendUDP(req, client, d.Payload, r.pe(r.options.Port))
	case r.plan.via == MPLS:
		return r.sendLabelled(req, d)
	}
	if t := r.plan.tunnel; t != nil && req.size > t.Device.MTU {
		return fmt.Errorf("%w of %s, %d", errOverMTU, t.Device.Name, t.Device.MTU)
	}
	payload, err := echo.AppendVXLAN(nil, echo.VXLAN{VNI: evpn.VNI(r.plan.service.ID), Src: probeSource}, d)
	if err != nil {
		return err
	}
	return r.sendUDP(req, client, payload, r.pe(r.plan.port))
}

func (r *run) sendUDP(req *request, client *transport.Client, payload []byte, to netip.AddrPort) error {
	outer := echo.Datagram{Src: client.Local(), Dst: to, TTL: cmp.Or(req.ttl, r.TTL, r.plan.tunnelTTL(), fullTTL), TOS: r.TrafficClass << 5, DontFragment: true, Payload: payload}
	if err := client.SetHeader(outer.TTL, outer.TOS); err != nil {
		return err
	}
	var err error
	if req.sent, err = client.Send(payload, to); err == nil {
		req.sending = time.Since(req.sent)
		r.captureIP(req.sent, &outer)
	}
	return err
}

func (r *run) sendLabelled(req *request, d *echo.Datagram) (err error) {
	labels := r.labelEntries(req)
	var packet []byte
	etherType := echo.EtherTypeMPLS
	if len(labels) > 0 {
		packet, err = echo.AppendMPLS(nil, labels, d)
	} else {
		packet, err = echo.AppendIP(nil, d)
		etherType = d.EtherType()
	}
	link := req.hop.link
	if err != nil {
		return err
	}
	if len(packet) > link.MTU {
		return fmt.Errorf("with its labels %w of %s, %d", errOverMTU, link.Name, link.MTU)
	}
	req.sent = time.Now()
	if err = r.injector.Send(packet, etherType, link.Index, req.hop.mac); err == nil {
		r.capture(req.sent, echo.Ethernet{Dst: req.hop.mac, Src: link.MAC, Type: etherType}, packet)
	}
	return err
}

func (r *run) labelEntries(req *request) []echo.LabelEntry {
	stack := r.plan.stack(req.hop)
	entries := make([]echo.LabelEntry, len(stack), len(stack)+1)
	for i, label := range stack {
		entries[i] = echo.LabelEntry{Label: label, TC: r.TrafficClass, TTL: fullTTL}
		if i >= len(stack)-r.plan.serviceLabels {
			entries[i].TTL = 1
		} else if i == req.position {
			entries[i].TTL = cmp.Or(req.ttl, r.TTL, fullTTL)
		}
	}
	if r.plan.target.Type.IsEVPN() {
		entries = append(entries, echo.LabelEntry{Label: evpn.GAL, TTL: 1}) // RFC 9489 section 5
	}
	return entries
}
