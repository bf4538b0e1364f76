package packet

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Protocol is the transport of a flow.
type Protocol string

// The protocols. ICMP means echo, over IPv4 or IPv6.
const (
	ICMP Protocol = "icmp"
	TCP  Protocol = "tcp"
	UDP  Protocol = "udp"
)

// A Flow is one direction of a conversation. For ICMP both ports hold the
// echo identifier.
type Flow struct {
	Protocol    Protocol       `json:"protocol"`
	Source      netip.AddrPort `json:"source"`
	Destination netip.AddrPort `json:"destination"`
}

// Reverse returns the other direction.
func (f Flow) Reverse() Flow {
	return Flow{Protocol: f.Protocol, Source: f.Destination, Destination: f.Source}
}

// Is4 reports whether the flow is IPv4.
func (f Flow) Is4() bool { return f.Source.Addr().Is4() }

// ProtocolNumber is the protocol as the IP header has it.
func (f Flow) ProtocolNumber() uint8 {
	switch {
	case f.Protocol == TCP:
		return unix.IPPROTO_TCP
	case f.Protocol == UDP:
		return unix.IPPROTO_UDP
	case f.Is4():
		return unix.IPPROTO_ICMP
	}
	return unix.IPPROTO_ICMPV6
}

// HeaderLen is the length of the flow's IP header.
func (f Flow) HeaderLen() int {
	if f.Is4() {
		return IPv4Len
	}
	return IPv6Len
}

// String gives "tcp 203.0.113.11:40000 > 203.0.113.82:5432". It leaves out a
// port of 0 and an echo identifier.
func (f Flow) String() string {
	end := func(a netip.AddrPort) string {
		if f.Protocol == ICMP || a.Port() == 0 {
			return a.Addr().String()
		}
		return a.String()
	}
	return fmt.Sprintf("%s %s > %s", f.Protocol, end(f.Source), end(f.Destination))
}

// Check refuses a flow that is not between two unicast addresses of one family.
func (f Flow) Check() error {
	if f.Protocol != ICMP && f.Protocol != TCP && f.Protocol != UDP {
		return fmt.Errorf("the protocol %.20q is none of icmp, tcp and udp", f.Protocol)
	}
	source := f.Source.Addr()
	destination := f.Destination.Addr()
	for _, addr := range []netip.Addr{source, destination} {
		if !addr.IsValid() {
			return errors.New("a flow needs a source and a destination address")
		}
		if addr.Zone() != "" || addr.Is4In6() || !addr.IsGlobalUnicast() && !addr.IsLinkLocalUnicast() {
			return fmt.Errorf("%.60q is not the plain unicast address of a host", addr)
		}
	}
	switch {
	case source.Is4() != destination.Is4():
		return fmt.Errorf("%s and %s are of different families", source, destination)
	case source == destination:
		return fmt.Errorf("the source and the destination are both %s", source)
	}
	return nil
}
