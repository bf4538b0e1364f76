package tracer

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mdlayher/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// What package nl lacks of nfnetlink_conntrack.h and nf_internals.h.
const (
	ctaProtoICMPID     = 4
	ctaProtoICMPv6ID   = 7
	ctaFilter          = 25
	ctaFilterOrigFlags = 1

	filterProtocol        = 1 << 3
	filterSourcePort      = 1 << 4
	filterDestinationPort = 1 << 5
	filterICMPID          = 1 << 8
	filterICMPv6ID        = 1 << 11
)

// conntrack finds and removes the connections of a flow, in every zone. The
// kernel picks them: package netlink would copy its whole table.
type conntrack struct{ socket *netlink.Conn }

// connections returns those that a packet of the flow has opened, as the kernel
// describes them.
func (c conntrack) connections(flow packet.Flow) ([][]byte, error) {
	filter, err := connectionFilter(flow)
	if err != nil {
		return nil, err
	}
	messages, err := c.socket.Execute(conntrackRequest(nl.IPCTNL_MSG_CT_GET, netlink.Dump, flow, filter))
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EOPNOTSUPP) {
		return nil, nil // This kernel has no conntrack to ask.
	}
	if err != nil {
		return nil, fmt.Errorf("reading tracked connections: %w", err)
	}
	var found [][]byte
	for _, message := range messages {
		if body := message.Data[netfilterHeaderLen:]; opensBetween(body, flow) {
			found = append(found, body)
		}
	}
	return found, nil
}

func (c conntrack) forget(flow packet.Flow) error {
	found, err := c.connections(flow)
	for _, connection := range found {
		_, failure := c.socket.Execute(conntrackRequest(nl.IPCTNL_MSG_CT_DELETE, netlink.Acknowledge, flow, connection))
		if !errors.Is(failure, unix.ENOENT) {
			err = errors.Join(err, failure)
		}
	}
	return err
}

func conntrackRequest(kind uint8, flags netlink.HeaderFlags, flow packet.Flow, body []byte) netlink.Message {
	family := uint8(unix.AF_INET6)
	if flow.Is4() {
		family = unix.AF_INET
	}
	return netfilterRequest(unix.NFNL_SUBSYS_CTNETLINK, kind, flags, family, body)
}

// connectionFilter leaves the addresses out, which some kernels compare wrongly for IPv6.
func connectionFilter(flow packet.Flow) ([]byte, error) {
	fields := uint32(filterSourcePort | filterDestinationPort)
	ports := map[uint16]uint16{nl.CTA_PROTO_SRC_PORT: flow.Source.Port(), nl.CTA_PROTO_DST_PORT: flow.Destination.Port()}
	switch flow.ProtocolNumber() {
	case unix.IPPROTO_ICMP:
		fields = filterICMPID
		ports = map[uint16]uint16{ctaProtoICMPID: flow.Source.Port()}
	case unix.IPPROTO_ICMPV6:
		fields = filterICMPv6ID
		ports = map[uint16]uint16{ctaProtoICMPv6ID: flow.Source.Port()}
	}
	attributes := netlink.NewAttributeEncoder()
	attributes.Nested(nl.CTA_TUPLE_ORIG, func(tuple *netlink.AttributeEncoder) error {
		tuple.Nested(nl.CTA_TUPLE_PROTO, func(transport *netlink.AttributeEncoder) error {
			transport.Uint8(nl.CTA_PROTO_NUM, flow.ProtocolNumber())
			for kind, port := range ports {
				transport.Bytes(kind, binary.BigEndian.AppendUint16(nil, port))
			}
			return nil
		})
		return nil
	})
	attributes.Nested(ctaFilter, func(filter *netlink.AttributeEncoder) error {
		filter.Uint32(ctaFilterOrigFlags, filterProtocol|fields)
		return nil
	})
	return attributes.Encode()
}

func opensBetween(connection []byte, flow packet.Flow) bool {
	addresses := attribute(attribute(connection, nl.CTA_TUPLE_ORIG), nl.CTA_TUPLE_IP)
	source := attribute(addresses, nl.CTA_IP_V6_SRC)
	destination := attribute(addresses, nl.CTA_IP_V6_DST)
	if flow.Is4() {
		source = attribute(addresses, nl.CTA_IP_V4_SRC)
		destination = attribute(addresses, nl.CTA_IP_V4_DST)
	}
	return bytes.Equal(source, flow.Source.Addr().AsSlice()) && bytes.Equal(destination, flow.Destination.Addr().AsSlice())
}

// attribute returns the value of the first attribute of a kind, or nil.
func attribute(attributes []byte, kind uint16) []byte {
	decoder, err := netlink.NewAttributeDecoder(attributes)
	for err == nil && decoder.Next() {
		if decoder.Type() == kind {
			return decoder.Bytes()
		}
	}
	return nil
}
