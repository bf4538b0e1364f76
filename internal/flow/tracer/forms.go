package tracer

import (
	"encoding/binary"

	"github.com/google/nftables/expr"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

const (
	maxLabels = 4
	maxTags   = 2
)

// A form is one shape that the packet can have at a hook.
type form struct {
	wrapping Wrapping
	// offset is from the outermost network header to the packet's own.
	offset int
	// outerLen is the length of the IP header around VXLAN.
	outerLen int
}

// forms lists the shapes. A second VLAN tag puts the packet where one label does.
func forms() []form {
	all := []form{{wrapping: Bare}}
	for _, outerLen := range []int{packet.IPv4Len, packet.IPv6Len} {
		for tags := range maxTags + 1 {
			offset := outerLen + packet.UDPLen + packet.VXLANLen + packet.EthernetLen + tags*packet.TagLen
			all = append(all, form{wrapping: VXLAN, offset: offset, outerLen: outerLen})
		}
	}
	for labels := 1; labels <= maxLabels; labels++ {
		all = append(all, form{wrapping: MPLS, offset: labels * packet.LabelLen})
	}
	return all
}

// match tests for the plan's packet, whose IP header is at an offset.
func (p Plan) match(offset int) statement {
	if p.Live {
		return matchFlow(p.Packet, offset)
	}
	return networkHas(offset+p.Packet.TokenOffset(), p.Packet.Token.Bytes())
}

func matchFlow(p packet.Packet, offset int) statement {
	flow := p.Flow
	source := flow.Source.Addr().AsSlice()
	transport := offset + flow.HeaderLen()
	tests := join(
		networkHas(transport-2*len(source), source),
		networkHas(transport-len(source), flow.Destination.Addr().AsSlice()),
		matchProtocol(flow, offset),
	)
	if flow.Protocol == packet.ICMP {
		return join(tests, networkHas(transport, []byte{p.EchoType()}))
	}
	for i, port := range []uint16{flow.Source.Port(), flow.Destination.Port()} {
		if port != 0 {
			tests = join(tests, networkHas(transport+2*i, binary.BigEndian.AppendUint16(nil, port)))
		}
	}
	return tests
}

// refusals test for what a kernel or a firewall says about a made packet.
func (p Plan) refusals() []statement {
	if p.Live {
		return nil
	}
	tests := p.refusalsAt(0)
	for _, f := range forms() {
		if f.wrapping == VXLAN {
			// The underlay's own, and one that a bridge's firewall puts straight into the tunnel.
			tests = append(tests, p.match(f.outerLen+packet.ICMPLen+f.offset))
			tests = append(tests, p.refusalsAt(f.offset)...)
		}
	}
	if !p.Packet.Flow.Is4() {
		// A redirect quotes the packet in an option, which may follow one with a MAC (RFC 4861 section 4.5).
		const redirectLen = packet.IPv6Len + 40
		const optionLen = 8
		tests = append(tests, p.match(redirectLen+optionLen), p.match(redirectLen+2*optionLen))
	}
	return tests
}

// refusalsAt tests for an ICMP error or a reset whose IP header is at an offset.
func (p Plan) refusalsAt(offset int) []statement {
	tests := []statement{p.match(offset + p.Packet.Flow.HeaderLen() + packet.ICMPLen)}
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
	return join(
		networkHas(transport+numberAt, binary.BigEndian.AppendUint32(nil, p.Acknowledgment())),
		matchProtocol(p.Flow, offset),
		statement{
			load(expr.PayloadBaseNetworkHeader, transport+flagsAt, 1),
			mask([]byte{flags}),
			&expr.Cmp{Op: expr.CmpOpNeq, Register: register, Data: []byte{0}},
		},
	)
}

func matchProtocol(flow packet.Flow, offset int) statement {
	protocolAt := 6
	if flow.Is4() {
		protocolAt = 9
	}
	return networkHas(offset+protocolAt, []byte{flow.ProtocolNumber()})
}
