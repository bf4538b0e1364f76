package fabric_test

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func TestResponderOnTheWire(t *testing.T) {
	t.Parallel()
	b := newBridgedBed(t, testbed.Options{PEs: 2}, "")
	t.Run("no probe appears on a tenant port", b.noProbeLeaks)
	t.Run("a tenant's probe gets no reply", b.tenantInjects)
	t.Run("malformed requests and unknown TLVs", b.oddRequests)
	t.Run("source admission", b.admission)
}

func TestABridgeThatForwardsLLDPStillAnswers(t *testing.T) {
	t.Parallel()
	b := newSpokenBed(t, testbed.Options{PEs: 2})
	b.pe2.Sh(t, "ip link set br10 type bridge group_fwd_mask 0x4000")
	b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12")
}

func (b *bridgedBed) noProbeLeaks(t *testing.T) {
	taps := []wire{tapLink(t, b.near.Namespace, lab.HostLink), tapLink(t, b.far.Namespace, lab.HostLink)}
	for _, command := range []string{
		"host 203.0.113.12", "host 2001:db8:a::12", "mac 02:00:00:00:aa:12", "imet 192.0.2.2", "evi 10 --pe 192.0.2.2",
		"host 203.0.113.12 --via udp",
	} {
		b.pe1.Expect(t, testbed.Healthy, command)
	}
	b.pe1.Expect(t, testbed.Verdict{ReturnCode: 4}, "mac 02:00:00:00:aa:99 --pe 192.0.2.2 --evi 10")
	// This ping shows that the taps work.
	labtest.Must(t, b.near.Ping(b.far.IPv4, 10*time.Second))
	for _, tap := range taps {
		if seen := tap.protocols(t); seen[unix.IPPROTO_UDP] != 0 || seen[unix.IPPROTO_ICMP] != 2 {
			t.Errorf("want the ping and no UDP on a tenant's link, got these counts by protocol: %v", seen)
		}
	}
}

// tenantInjects has tenants send requests in their own name and in that of
// PE1, whose requests are admitted.
func (b *bridgedBed) tenantInjects(t *testing.T) {
	admitted := newRawClient(t, b.pe1.Namespace, b.pe1.VTEP)
	var sequence uint32
	next := func() []byte {
		sequence++
		return rawRequest(t, sequence, askEVI10)
	}
	for _, host := range []*lab.Host{b.far, b.near} {
		tenant, link := newRawClient(t, host.Namespace, host.IPv4), tapLink(t, host.Namespace, lab.HostLink)
		for _, source := range []netip.AddrPort{tenant.address(), admitted.address()} {
			for _, mac := range []net.HardwareAddr{echo.ProbeMAC[:], b.pe2.RouterMAC(10), b.far.MAC, bytes.Repeat([]byte{0xff}, 6)} {
				t.Logf("request %d: %s sends a frame from %s to %s", sequence+1, host.Name, source, mac)
				link.inject(t, mac, host.MAC, innerDatagram(source, next()))
			}
			for _, to := range []netip.Addr{b.pe2.VTEP, b.far.Gateway4} {
				t.Logf("requests %d, %d: %s sends UDP, then VXLAN, from %s to %s", sequence+1, sequence+2, host.Name, source, to)
				link.inject(t, b.pe2.RouterMAC(10), host.MAC,
					&echo.Datagram{Src: source, Dst: netip.AddrPortFrom(to, echo.Port), TTL: 64, Payload: next()})
				link.inject(t, b.pe2.RouterMAC(10), host.MAC,
					&echo.Datagram{Src: source, Dst: netip.AddrPortFrom(to, lab.VXLANPort), TTL: 64, Payload: inVNI10(t, source, next())})
			}
		}
		// The same request from PE1 itself is the first to be answered.
		admitted.send(t, b.pe2.VTEP, lab.VXLANPort, inVNI10(t, admitted.address(), next()))
		admitted.await(t, sequence, 3)
		admitted.expectNothing(t)
		tenant.expectNothing(t)
	}
}

func (b *bridgedBed) oddRequests(t *testing.T) {
	client := newRawClient(t, b.pe1.Namespace, b.pe1.VTEP)
	for way, send := range map[string]func(*testing.T, []byte){
		"udp": func(t *testing.T, request []byte) { client.send(t, b.pe2.VTEP, echo.Port, request) },
		"vxlan": func(t *testing.T, request []byte) {
			client.send(t, b.pe2.VTEP, lab.VXLANPort, inVNI10(t, client.address(), request))
		},
	} {
		for i, c := range []struct {
			name, tlvs string
			code       uint8
			// errored is the start of the Errored TLVs TLV.
			errored string
		}{
			{name: "well formed", tlvs: askEVI10, code: 3},
			{name: "no FEC stack", code: 1},
			{name: "TLV longer than the message", tlvs: "0001 0100 7bfc 0006 00000000000a 0000", code: 1},
			{name: "sub-TLV longer than its TLV", tlvs: "0001 000c 7bfc 0040 00000000000a 0000", code: 1},
			{name: "FEC of an impossible length", tlvs: "0001 0008 002a 0004 00000000", code: 1},
			{name: "unknown mandatory TLV", tlvs: askEVI10 + "0777 0004 01020304", code: 2, errored: "000900080777000401020304"},
			{name: "unknown mandatory FEC", tlvs: "0001 0008 0777 0004 01020304", code: 2, errored: "0009"},
			{name: "unknown optional TLV", tlvs: askEVI10 + "8777 0004 01020304", code: 3},
		} {
			t.Run(way+": "+c.name, func(t *testing.T) {
				send(t, rawRequest(t, uint32(i), c.tlvs))
				if tlvs := fmt.Sprintf("%x", client.await(t, uint32(i), c.code).tlvs()); !strings.HasPrefix(tlvs, c.errored) || c.errored == "" && tlvs != "" {
					t.Errorf("the reply has the TLVs %q, want %q", tlvs, c.errored)
				}
			})
		}
		t.Run(way+": scraps and replies are dropped", func(t *testing.T) {
			request, reply := rawRequest(t, 100, askEVI10), rawRequest(t, 101, askEVI10)
			reply[4] = 2
			for _, payload := range [][]byte{{}, request[:1], request[:15], reply, request} {
				send(t, payload)
			}
			client.await(t, 100, 3)
			client.expectNothing(t)
		})
	}
}

func (b *bridgedBed) admission(t *testing.T) {
	controller := netip.MustParseAddr("192.0.2.200")
	labtest.Must(t, b.Spine.AddAddress("lo", lab.HostPrefix(controller)))
	client := newRawClient(t, b.Spine, controller)

	client.send(t, b.pe2.VTEP, echo.Port, rawRequest(t, 1, askEVI10))
	client.send(t, b.pe2.VTEP, lab.VXLANPort, inVNI10(t, client.address(), rawRequest(t, 2, askEVI10)))
	labtest.Eventually(t, func() error {
		if log := b.pe2.Agent.Output(); !strings.Contains(log, "responder.allow") {
			return fmt.Errorf("the log does not name the key to set:\n%s", log)
		}
		return nil
	})
	b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12")
	client.expectNothing(t)

	// Tenants stay unanswered even when their addresses are allowed.
	labtest.Must(t, b.pe2.StartAgent(t.Context(), b.pe2.SideSession(), "responder: {allow: [192.0.2.200/32, 203.0.113.0/24]}"))
	b.awaitHealth(t)
	client.send(t, b.pe2.VTEP, echo.Port, rawRequest(t, 3, askEVI10))
	client.await(t, 3, 3)
	b.tenantInjects(t)
}
