package tracer

import (
	"encoding/binary"

	"github.com/google/nftables/expr"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// match tests for the plan's packet in a form.
func (p Plan) match(form packet.Form) statement {
	var tests statement
	for _, field := range p.Packet.SignatureIn(form) {
		tests = join(tests, networkHas(field.Offset, field.Value))
	}
	return tests
}

// quoted tests for a message that has the plan's packet at an offset.
func (p Plan) quoted(offset int) statement { return p.match(packet.Form{Offset: offset}) }

// refusals test for what a kernel or a firewall says about a made packet.
func (p Plan) refusals() []statement {
	if p.Packet.Live {
		return nil
	}
	tests := p.refusalsAt(0)
	for _, f := range packet.Forms() {
		if f.Wrapping == packet.VXLAN {
			// The underlay's own, and one that a bridge's firewall puts straight into the tunnel.
			tests = append(tests, p.quoted(f.OuterLen+packet.ICMPLen+f.Offset))
			tests = append(tests, p.refusalsAt(f.Offset)...)
		}
	}
	if !p.Packet.Flow.Is4() {
		// A redirect quotes the packet in an option, which may follow one with a MAC (RFC 4861 section 4.5).
		const redirectLen = packet.IPv6Len + 40
		const optionLen = 8
		tests = append(tests, p.quoted(redirectLen+optionLen), p.quoted(redirectLen+2*optionLen))
	}
	return tests
}

// refusalsAt tests for an ICMP error or a reset whose IP header is at an offset.
func (p Plan) refusalsAt(offset int) []statement {
	tests := []statement{p.quoted(offset + p.Packet.Flow.HeaderLen() + packet.ICMPLen)}
	if p.Packet.Flow.Protocol == packet.TCP {
		tests = append(tests, matchReset(p.Packet, offset))
	}
	return tests
}

// matchReset tests for a reset, or for the SYN-ACK of a SYN proxy.
func matchReset(p packet.Packet, offset int) statement {
	const (
		sequenceAt       = 4
		acknowledgmentAt = 8
		flagsAt          = 13
	)
	numberAt := acknowledgmentAt
	flags := byte(packet.FlagRST | packet.FlagSYN)
	if p.Answer {
		numberAt = sequenceAt
		flags = packet.FlagRST
	}
	transport := offset + p.Flow.HeaderLen()
	protocol := p.Flow.ProtocolField()
	return join(
		// The answer that another session follows is no refusal.
		networkLacks(transport+sequenceAt, binary.BigEndian.AppendUint32(nil, p.AnswerSequence())),
		networkHas(transport+numberAt, binary.BigEndian.AppendUint32(nil, p.Acknowledgment())),
		networkHas(offset+protocol.Offset, protocol.Value),
		statement{
			load(expr.PayloadBaseNetworkHeader, transport+flagsAt, 1),
			mask([]byte{flags}),
			differs([]byte{0}),
		},
	)
}
