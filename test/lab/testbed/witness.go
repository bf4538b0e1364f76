package testbed

import (
	"encoding/binary"
	"net/netip"
	"testing"

	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// A Witness captures all that comes to some tenants' hosts, whatever its MAC.
type Witness struct{ sockets map[*lab.Host]int }

// Watch captures until the test ends.
func Watch(t testing.TB, hosts ...*lab.Host) Witness {
	t.Helper()
	w := Witness{sockets: map[*lab.Host]int{}}
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	for _, host := range hosts {
		labtest.Must(t, host.Do(func() error {
			fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(everything))
			if err == nil {
				w.sockets[host] = fd
				t.Cleanup(func() { _ = unix.Close(fd) })
			}
			return err
		}))
	}
	return w
}

// A Sighting is an IP packet that has come to a host.
type Sighting struct {
	Host *lab.Host
	packet.Headers
	// ForOthers tells that the frame was not addressed to the host.
	ForOthers bool
}

// Take returns the unicast packets since the last call, but for neighbour discovery.
func (w Witness) Take() []Sighting {
	var seen []Sighting
	buffer := make([]byte, 256)
	for host, fd := range w.sockets {
		for {
			n, from, err := unix.Recvfrom(fd, buffer, 0)
			if err != nil {
				break
			}
			kind := from.(*unix.SockaddrLinklayer).Pkttype
			if headers, ok := unicastIn(buffer[:n]); ok && kind != unix.PACKET_OUTGOING {
				seen = append(seen, Sighting{Host: host, Headers: headers, ForOthers: kind == unix.PACKET_OTHERHOST})
			}
		}
	}
	return seen
}

// ExpectSilence fails the test if [Witness.Take] returns anything.
func (w Witness) ExpectSilence(t testing.TB) {
	t.Helper()
	for _, s := range w.Take() {
		t.Errorf("%s got %s %s", s.Host.Name, s.Flow, s.Complaint)
	}
}

func unicastIn(network []byte) (packet.Headers, bool) {
	flow := packet.ParseHeaders(nil, network, nil).Flow
	destination := flow.Destination.Addr()
	if destination == (netip.Addr{}) || destination.IsMulticast() {
		return packet.Headers{}, false
	}
	transport := network[flow.HeaderLen():]
	headers := packet.ParseHeaders(nil, network, transport)
	if headers.Flow.Protocol == packet.ICMP && !flow.Is4() {
		kind := ipv6.ICMPType(transport[0])
		return headers, kind != ipv6.ICMPTypeNeighborSolicitation && kind != ipv6.ICMPTypeNeighborAdvertisement
	}
	return headers, true
}

// Footprint lists all that a tracer might leave behind on a PE.
func (pe *PE) Footprint(t testing.TB) string {
	t.Helper()
	return pe.Sh(t, "nft --stateless list ruleset; ip -brief link | cut -d ' ' -f 1; tc qdisc show | sed 's/ refcnt [0-9]*//'")
}
