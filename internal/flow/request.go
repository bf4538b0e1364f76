package flow

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// Limits and defaults of a request.
const (
	MaxFlows        = 32
	DefaultDeadline = 10 * time.Second
	MaxDeadline     = time.Minute
)

// A Request names a conversation.
type Request struct {
	// Source and Destination are addresses, each with or without a port.
	Source      string `json:"source"`
	Destination string `json:"destination"`
	// Protocol is TCP if a port is named, and else ICMP, unless it is given.
	Protocol packet.Protocol `json:"protocol,omitempty"`
	// Size is that of the IP packets.
	Size int `json:"size,omitempty"`
	// EVI says in which VNI or VRF the source is.
	EVI string `json:"evi,omitempty"`
	// Flows is how many source ports are tried.
	Flows int `json:"flows,omitempty"`
	// Live sends nothing, and waits for the tenant's own packets until Deadline.
	Live     bool           `json:"live,omitempty"`
	Deadline input.Duration `json:"deadline,omitzero"`
}

// Check returns what is wrong with a request.
func (r Request) Check() error {
	_, err := r.opening()
	return err
}

// opening returns the packet that opens the conversation. Its source port may be 0.
func (r Request) opening() (packet.Packet, error) {
	source, err := parseEndpoint(r.Source)
	if err != nil {
		return packet.Packet{}, fmt.Errorf("the source: %w", err)
	}
	destination, err := parseEndpoint(r.Destination)
	if err != nil {
		return packet.Packet{}, fmt.Errorf("the destination: %w", err)
	}
	flow := packet.Flow{Protocol: packet.ICMP, Source: source, Destination: destination}
	if source.Port() != 0 || destination.Port() != 0 {
		flow.Protocol = packet.TCP
	}
	flow.Protocol = cmp.Or(packet.Protocol(strings.ToLower(string(r.Protocol))), flow.Protocol)
	opening := packet.Packet{Flow: flow, Live: r.Live, Size: cmp.Or(r.Size, packet.MinSize(flow))}
	return opening, cmp.Or(flow.Check(), packet.CheckSize(flow, opening.Size), r.checkOptions(flow))
}

func (r Request) checkOptions(flow packet.Flow) error {
	hasSourcePort := flow.Source.Port() != 0
	hasDestinationPort := flow.Destination.Port() != 0
	switch {
	case flow.Protocol == packet.ICMP && (hasSourcePort || hasDestinationPort):
		return errors.New("icmp has no ports")
	case flow.Protocol != packet.ICMP && !hasDestinationPort && !r.Live:
		return fmt.Errorf("%s needs a port, as in %s", flow.Protocol, netip.AddrPortFrom(flow.Destination.Addr(), 443))
	case r.Flows < 0 || r.Flows > MaxFlows:
		return fmt.Errorf("the number of flows must be from 1 to %d", MaxFlows)
	case r.Flows > 1 && hasSourcePort:
		return errors.New("flows differ in their source port, so several cannot have the one that is given")
	case r.Live && (r.Flows > 1 || r.Size != 0):
		return errors.New("a live trace sends nothing, so it takes no size and no number of flows")
	case r.Deadline != 0 && !r.Live:
		return errors.New("only a live trace has a deadline")
	case r.Deadline < 0 || time.Duration(r.Deadline) > MaxDeadline:
		return fmt.Errorf("the deadline must be above 0 and at most %s", MaxDeadline)
	}
	return nil
}

func parseEndpoint(text string) (netip.AddrPort, error) {
	text = strings.TrimSpace(text)
	bare := text
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		bare = text[1 : len(text)-1]
	}
	if address, err := netip.ParseAddr(bare); err == nil {
		return netip.AddrPortFrom(address.Unmap(), 0), nil
	}
	endpoint, err := netip.ParseAddrPort(text)
	if err != nil || endpoint.Port() == 0 {
		return netip.AddrPort{}, fmt.Errorf(
			"%.60q is not an address with or without a port from 1 to 65535, such as 203.0.113.82:5432 or [2001:db8::82]:5432",
			text)
	}
	return netip.AddrPortFrom(endpoint.Addr().Unmap(), endpoint.Port()), nil
}
