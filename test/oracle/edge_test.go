package oracle_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// An edge is all the places where a packet can end: the taps that are a PE's ports and uplinks,
// and a socket of its own. The kernel has dealt with a frame when the write to a tap returns, except
// that a macvlan gets its multicasts from a work queue.
type edge struct {
	taps      map[string]int
	unplugged []string
	// own receives the tenants' port, and sniffer the frames of all devices.
	own, sniffer int
	serial       uint64
	buffer       [9216]byte
}

func init() { layers.RegisterUDPPortLayerType(otherPort, layers.LayerTypeVXLAN) }

func openEdge(t *testing.T, ns *lab.Namespace) *edge {
	e := &edge{taps: map[string]int{}}
	keep := func(fd int, err error) int {
		labtest.Must(t, err)
		t.Cleanup(func() { unix.Close(fd) })
		return fd
	}
	labtest.Must(t, ns.Do(func() error {
		for _, name := range taps {
			e.taps[name] = keep(unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0))
			request, err := unix.NewIfreq(name)
			labtest.Must(t, err)
			request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
			labtest.Must(t, unix.IoctlIfreq(e.taps[name], unix.TUNSETIFF, request))
		}
		const flags = unix.SOCK_NONBLOCK | unix.SOCK_CLOEXEC
		const allProtocols = unix.ETH_P_ALL << 8 // in network order
		e.sniffer = keep(unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|flags, allProtocols))
		e.own = keep(unix.Socket(unix.AF_INET6, unix.SOCK_DGRAM|flags, 0))
		return unix.Bind(e.own, &unix.SockaddrInet6{Port: tenantPort})
	}))
	return e
}

func (e *edge) unplug(tap string) error {
	e.unplugged = append(e.unplugged, tap)
	return unix.IoctlSetPointerInt(e.taps[tap], unix.TUNSETCARRIER, 0)
}

// A fate lists where the copies of a packet went, sorted.
type fate []string

const (
	local    = "to the PE itself"
	answered = "answered"
)

func outOf(port string, tag uint16, mac evpn.MAC) string {
	return fmt.Sprintf("out of %s, tag %d, to %s", port, tag, mac)
}

func tunnelled(vtep netip.Addr, port uint16, vni evpn.VNI, tag uint16, mac evpn.MAC) string {
	return fmt.Sprintf("to %s:%d in VNI %d, tag %d, to %s", vtep, port, vni, tag, mac)
}

// send has a tap receive a packet, and returns what became of it.
func (e *edge) send(t *testing.T, sent *packet, linger time.Duration) fate {
	if slices.Contains(e.unplugged, sent.tap) {
		return nil // unlike a cable, a tap without carrier would still deliver
	}
	e.serial++
	token := binary.BigEndian.AppendUint64([]byte("oracle"), e.serial)
	frame, err := sent.frame(token)
	labtest.Must(t, err)
	e.collect(sent, token)                                                        // what came before is not this packet's
	if _, err := unix.Write(e.taps[sent.tap], frame); !errors.Is(err, unix.EIO) { // the tap is down
		labtest.Must(t, err)
	}
	time.Sleep(linger)
	return e.collect(sent, token)
}

func (e *edge) collect(sent *packet, token []byte) (found fate) {
	for name, fd := range e.taps {
		e.drain(fd, func(frame []byte) {
			if seen := decode(frame); seen.is(sent, token) {
				found = append(found, seen.place(name))
			}
		})
	}
	e.drain(e.own, func(payload []byte) {
		if bytes.HasPrefix(payload, token) {
			found = append(found, local)
		}
	})
	e.drain(e.sniffer, func(frame []byte) {
		if sent.Solicits && decode(frame).answersFor == sent.Destination.Addr() {
			found = append(found, answered)
		}
	})
	slices.Sort(found)
	return slices.Compact(found)
}

func (e *edge) drain(fd int, use func([]byte)) {
	for {
		n, err := unix.Read(fd, e.buffer[:])
		if err != nil {
			return
		}
		use(e.buffer[:n])
	}
}

// A sighting is what matters of a frame. The MACs, tag and payload are the innermost.
type sighting struct {
	source, destination evpn.MAC
	tag                 uint16
	vtep                netip.Addr
	port                uint16
	vni                 evpn.VNI
	payload             []byte
	asksFor, answersFor netip.Addr
}

func decode(frame []byte) (s sighting) {
	var to netip.Addr
	var udp *layers.UDP
	for _, layer := range gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Default).Layers() {
		switch header := layer.(type) {
		case *layers.Ethernet:
			s.source = evpn.MAC(header.SrcMAC)
			s.destination = evpn.MAC(header.DstMAC)
		case *layers.Dot1Q:
			s.tag = header.VLANIdentifier
		case *layers.IPv4:
			to = addressOf(header.DstIP)
		case *layers.UDP:
			udp = header
			s.payload = header.Payload
		case *layers.VXLAN:
			s = sighting{vtep: to, port: uint16(udp.DstPort), vni: evpn.VNI(header.VNI)}
		case *layers.ARP:
			if header.Operation == layers.ARPRequest {
				s.asksFor = addressOf(header.DstProtAddress)
			} else {
				s.answersFor = addressOf(header.SourceProtAddress)
			}
		case *layers.ICMPv6NeighborSolicitation:
			s.asksFor = addressOf(header.TargetAddress)
		case *layers.ICMPv6NeighborAdvertisement:
			s.answersFor = addressOf(header.TargetAddress)
		}
	}
	return s
}

func addressOf(octets []byte) netip.Addr {
	address, _ := netip.AddrFromSlice(octets)
	return address
}

func (s sighting) is(sent *packet, token []byte) bool {
	if s.source == s.destination {
		return false // as a device with arp off sends it: no host takes that
	}
	if sent.Solicits {
		return s.asksFor == sent.Destination.Addr() && s.source == sent.SourceMAC
	}
	return bytes.HasPrefix(s.payload, token)
}

func (s sighting) place(tap string) string {
	if s.vtep.IsValid() {
		return tunnelled(s.vtep, s.port, s.vni, s.tag, s.destination)
	}
	return outOf(tap, s.tag, s.destination)
}
