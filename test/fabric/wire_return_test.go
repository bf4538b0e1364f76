package fabric_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

var wantCopy = echo.ReturnPath{Present: true, Copy: echo.CopyWanted}

// wireBed is two PEs with VNIs 10 and 20. Only the second has an agent; the first sends by hand.
type wireBed struct {
	near, far *testbed.PE
	sender    *testbed.Sender
}

func newWireBed(t *testing.T, ipv6 bool, config string) *wireBed {
	t.Helper()
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10, 20}, IPv6: ipv6})
	b := &wireBed{near: bed.PEs[0], far: bed.PEs[1]}
	labtest.Must(t, bed.StartSpeaker(t).Publish(speaker.Flood(b.near.PE, 10), speaker.Flood(b.far.PE, 10)))
	labtest.Must(t, b.far.StartAgent(t.Context(), b.far.SideSession(), config))
	b.sender = b.near.NewSender(t, transport.Endpoint{Source: b.near.VTEP})
	return b
}

func (b *wireBed) ask(t *testing.T, request echo.Message) testbed.Answer {
	t.Helper()
	return b.sender.Ask(t, request, echo.VXLAN{VNI: 10}, netip.AddrPortFrom(b.far.VTEP, echo.VXLANPort))
}

// await asks until the agent is ready.
func (b *wireBed) await(t *testing.T) {
	t.Helper()
	labtest.Eventually(t, func() error {
		if a := b.ask(t, testbed.EVIRequest(10, echo.ReturnPath{})); !a.ReturnCode.Success() || a.ReturnPath.Present {
			return fmt.Errorf("the answer is %+v", a)
		}
		return nil
	})
}

func wantReturnFault(t *testing.T, a testbed.Answer, code finding.Code) {
	t.Helper()
	if a.ReturnPath.Copy != echo.CopyFailed || len(a.Diagnosis.Findings) == 0 {
		t.Fatalf("the copy is %s, with the findings %s", a.ReturnPath.Copy, a.Diagnosis.Findings)
	}
	first := a.Diagnosis.Findings[0]
	if finding.Code(first.Code) != code || finding.ParseSubjects(first.Subjects).Direction != finding.Return {
		t.Errorf("the first finding is %q, want %s on the way back", first, code)
	}
}

func TestTheResponderCopiesItsReplyThroughTheTunnel(t *testing.T) {
	labtest.RequireTool(t, "nft", "tc")
	for name, ipHeader := range map[string]int{"IPv4": 28, "IPv6": 48} {
		b := newWireBed(t, name == "IPv6", "{}")
		b.await(t)
		padded := testbed.EVIRequest(10, wantCopy)
		padded.Pad = echo.Pad{Size: 501, Action: echo.PadCopy, Unaligned: true}

		t.Run(name+"/reply and copy together are never larger than the request", func(t *testing.T) {
			for room := 0; room < 200; room += 4 {
				request := testbed.EVIRequest(10, wantCopy)
				request.DiagnosisRoom = room
				a := b.ask(t, request)
				if a.ReturnPath.Copy == echo.CopyNone && room < 160 {
					continue
				}
				seen := b.sender.Copy(labtest.Patience)
				if a.ReturnPath.Copy != echo.CopySent || !seen.Decapsulated || a.Size+seen.Size > a.RequestSize {
					t.Fatalf("a request of %d octets got %d, %+v and the copy %+v", a.RequestSize, a.Size, a.ReturnPath, seen)
				}
			}
		})
		t.Run(name+"/in the VNI that is asked for", func(t *testing.T) {
			a := b.ask(t, testbed.EVIRequest(10, echo.ReturnPath{Present: true, Copy: echo.CopyWanted, VNI: 20}))
			want := echo.ReturnPath{Present: true, Copy: echo.CopySent, VNI: 20, Address: b.far.VTEP, Port: echo.VXLANPort}
			if seen := b.sender.Copy(labtest.Patience); a.ReturnPath != want || seen.VNI != 20 || !seen.Decapsulated {
				t.Errorf("the reply has %+v, and the copy is %+v", a.ReturnPath, seen)
			}
		})
		t.Run(name+"/both as large as a request that wants its pad back", func(t *testing.T) {
			a := b.ask(t, padded)
			if seen := b.sender.Copy(labtest.Patience); a.Size != a.RequestSize || seen.Size != ipHeader+a.RequestSize {
				t.Errorf("a request of %d octets got %d, and the copy %+v", a.RequestSize, a.Size, seen)
			}
		})
		t.Run(name+"/an ingress filter leaves it on the underlay", func(t *testing.T) {
			b.near.Break(t, "tc qdisc add dev vx10 ingress; tc filter add dev vx10 ingress u32 match u32 0 0 "+
				"action mirred egress redirect dev lo", "tc qdisc del dev vx10 ingress")
			b.ask(t, testbed.EVIRequest(10, wantCopy))
			labtest.Eventually(t, func() error {
				if seen := b.sender.Copy(100 * time.Millisecond); !seen.OnUnderlay || seen.Decapsulated {
					return fmt.Errorf("the copy is %+v", seen)
				}
				return nil
			})
		})
		t.Run(name+"/an output filter is named", func(t *testing.T) {
			b.far.Break(t, `nft 'table inet t { chain c { type filter hook output priority 0; udp dport 4789 drop; }; }'`,
				"nft delete table inet t")
			wantReturnFault(t, b.ask(t, testbed.EVIRequest(10, wantCopy)), finding.TunnelDropped)
		})
		t.Run(name+"/a small route MTU is named", func(t *testing.T) {
			route := fmt.Sprintf("%s $(ip route get %[1]s | grep -o 'via [^ ]*')", b.near.VTEP)
			b.far.Break(t, "ip route add "+route+" mtu lock 1280", "ip route del "+b.near.VTEP.String())
			wantReturnFault(t, b.ask(t, padded), finding.MTUTooSmall)
		})
	}
}

func TestARequestOverTheLimitIsToldSo(t *testing.T) {
	b := newWireBed(t, false, "responder: {rate_limit: {per_source: 1}}")
	labtest.Eventually(t, func() error {
		a := b.ask(t, testbed.EVIRequest(10, wantCopy))
		if want := (echo.ReturnPath{Present: true, OverLimit: true}); a.ReturnPath != want || a.ReturnCode != 0 || a.Size > 44 {
			return fmt.Errorf("the answer is %+v", a)
		}
		return nil
	})
}

func TestARequestThatCannotEnterItsTunnelIsAnsweredFromTheUnderlay(t *testing.T) {
	b := newWireBed(t, false, "{}")
	b.await(t)
	// Another device has the port, so that the kernel sends no ICMP error.
	b.far.Sh(t, "ip link add other up type vxlan id 99 dstport 8472")
	a := b.sender.Ask(t, testbed.EVIRequest(10, wantCopy), echo.VXLAN{VNI: 10}, netip.AddrPortFrom(b.far.VTEP, 8472))
	found := finding.Received(&a.Diagnosis, b.far.VTEP)
	if a.ReturnCode.Success() || len(found) == 0 || !strings.Contains(found[0].Message, "8472, but vx10 has dstport 4789") {
		t.Errorf("got return code %d with %v", a.ReturnCode, found)
	}
}
