package packet

import (
	"cmp"
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"
)

const (
	maxLabels = 4
	maxTags   = 2
)

// Wrapping is what lies around a packet.
type Wrapping string

// The wrappings.
const (
	Bare  Wrapping = "bare"
	VXLAN Wrapping = "vxlan"
	MPLS  Wrapping = "mpls"
)

// A Form is one shape that a packet can have on its way.
type Form struct {
	Wrapping Wrapping
	// Offset is from the outermost network header to the packet's own.
	Offset int
	// OuterLen is the length of the IP header around VXLAN.
	OuterLen int
}

// Forms lists the shapes, by offset. A second VLAN tag puts the packet where one label does.
func Forms() []Form {
	all := []Form{{Wrapping: Bare}}
	for labels := 1; labels <= maxLabels; labels++ {
		all = append(all, Form{Wrapping: MPLS, Offset: labels * LabelLen})
	}
	for _, outerLen := range []int{IPv4Len, IPv6Len} {
		for tags := range maxTags + 1 {
			offset := outerLen + UDPLen + VXLANLen + EthernetLen + tags*TagLen
			all = append(all, Form{Wrapping: VXLAN, Offset: offset, OuterLen: outerLen})
		}
	}
	slices.SortFunc(all, func(a, b Form) int { return cmp.Compare(a.Offset, b.Offset) })
	return all
}

// A Field is some bytes at an offset from the start of the IP header.
type Field struct {
	Offset int
	Value  []byte
}

// Signature returns the fields that tell the packet from all others. Those of a
// live packet fit every packet of its flow, where a port of 0 is any port.
func (p Packet) Signature() []Field {
	if !p.Live {
		return []Field{{MinSize(p.Flow) - tokenLen, p.Token.bytes()}}
	}
	source := p.Flow.Source.Addr().AsSlice()
	transport := p.Flow.HeaderLen()
	fields := []Field{
		{transport - 2*len(source), source},
		{transport - len(source), p.Flow.Destination.Addr().AsSlice()},
		p.Flow.ProtocolField(),
	}
	if p.Flow.Protocol == ICMP {
		return append(fields, Field{transport, []byte{p.echoType()}})
	}
	for i, port := range []uint16{p.Flow.Source.Port(), p.Flow.Destination.Port()} {
		if port != 0 {
			fields = append(fields, Field{transport + 2*i, binary.BigEndian.AppendUint16(nil, port)})
		}
	}
	return fields
}

// SignatureIn returns the signature of the packet in a form, from the outermost network header.
func (p Packet) SignatureIn(form Form) []Field {
	fields := p.Signature()
	for i := range fields {
		fields[i].Offset += form.Offset
	}
	if form.Wrapping == VXLAN {
		// An ICMP error over IPv4 can have the token where a tunnel over IPv6 has it.
		fields = append(fields, protocolField(form.OuterLen, unix.IPPROTO_UDP))
	}
	return fields
}

// ProtocolField is the protocol or next header of the flow's packets.
func (f Flow) ProtocolField() Field { return protocolField(f.HeaderLen(), f.ProtocolNumber()) }

func protocolField(headerLen int, protocol uint8) Field {
	if headerLen == IPv4Len {
		return Field{9, []byte{protocol}}
	}
	return Field{6, []byte{protocol}}
}
