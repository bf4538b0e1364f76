package fabric_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// ecmpUnderlay is near - fork - {left, right} - far, with VNI 10 between its ends. Replies return by left.
type ecmpUnderlay struct{ near, fork, left, right, far *testbed.PE }

const (
	farEVI = "evi 10 --pe 192.0.2.5 -W 10"
	// forkAddress, leftAddress and rightAddress send the ICMP errors.
	forkAddress, leftAddress, rightAddress = "198.51.100.2", "198.51.100.6", "198.51.100.10"
)

func newECMPUnderlay(t *testing.T) *ecmpUnderlay {
	t.Helper()
	labtest.RequireTool(t, "ip")
	bed := testbed.New(t, testbed.Options{})
	u := &ecmpUnderlay{bed.Router(t, "near"), bed.Router(t, "fork"), bed.Router(t, "left"), bed.Router(t, "right"), bed.Router(t, "far")}
	for n, ends := range [][2]*testbed.PE{{u.near, u.fork}, {u.fork, u.left}, {u.fork, u.right}, {u.left, u.far}, {u.right, u.far}} {
		labtest.Must(t, lab.Connect(ends[0].Namespace, "to-"+ends[1].Name, ends[1].Namespace, "to-"+ends[0].Name))
		for i, router := range ends {
			router.Sh(t, fmt.Sprintf("ip link set to-%s mtu 1600; ip address add 198.51.100.%d/30 dev to-%[1]s", ends[1-i].Name, 4*n+i+1))
			labtest.Must(t, router.Sysctl("net.ipv4.icmp_ratelimit=0", "net.ipv4.fib_multipath_hash_policy=1"))
		}
	}
	u.near.Sh(t, "ip route add default via 198.51.100.2; ip address add 192.0.2.11/32 dev lo")
	u.fork.Sh(t, "ip route add default via 198.51.100.1; ip route add 192.0.2.5 nexthop via 198.51.100.6 nexthop via 198.51.100.10")
	u.left.Sh(t, "ip route add default via 198.51.100.5; ip route add 192.0.2.5 via 198.51.100.14")
	u.right.Sh(t, "ip route add default via 198.51.100.9; ip route add 192.0.2.5 via 198.51.100.18")
	u.far.Sh(t, "ip route add default via 198.51.100.13")
	for pe, other := range map[*testbed.PE]*testbed.PE{u.near: u.far, u.far: u.near} {
		labtest.Must(t, pe.AddVNI(10, ""))
		labtest.Must(t, pe.SetMTU(lab.Tunnel(10), 1500))
		labtest.Must(t, pe.InstallFlood(10, other.VTEP))
		labtest.Must(t, pe.StartAgent(t.Context(), "responder: {allow: [192.0.2.11/32]}"))
	}
	u.near.Await(t, testbed.Healthy, farEVI)
	return u
}

func TestOptionsOverVXLAN(t *testing.T) {
	u := newECMPUnderlay(t)
	t.Run("on the wire", u.showsOptions)
	t.Run("reply mode none", func(t *testing.T) {
		next := echoPackets(t, u.near.Namespace)
		u.near.Expect(t, testbed.Silence(finding.NotValidated), farEVI+" --reply-mode none")
		u.near.Expect(t, testbed.Healthy, farEVI)
		silent, answered, reply := next(), next(), next()
		if silent.message.ReplyMode != echo.ReplyNone || answered.message.Type != echo.Request || reply.message.Handle != answered.message.Handle {
			t.Errorf("want two requests, and a reply to the second: %+v, %+v, %+v", silent.message, answered.message, reply.message)
		}
	})
	t.Run("a low TTL", func(t *testing.T) {
		u.near.Expect(t, testbed.Silence(finding.PathBroken), "evi 10 --pe 192.0.2.5 --ttl 1 -W 1")
	})
	t.Run("sweep", u.sweeps)
	t.Run("trace", u.tracesBothBranches)
	t.Run("a broken branch", u.losesFlows)
}

// echoPacket has the IP headers of an echo message, outermost first, as another decoder reads them.
type echoPacket struct {
	ip      []*layers.IPv4
	payload []byte
	message echo.Message
}

// echoPackets returns a function that waits for the next echo message on the uplink of near.
// It passes over the copies of replies that come through the tunnel.
func echoPackets(t *testing.T, near *lab.Namespace) func() echoPacket {
	t.Helper()
	uplink, err := near.Netlink.LinkByName("to-fork")
	labtest.Must(t, err)
	var conn *socket.Conn
	labtest.Must(t, near.Do(func() (err error) {
		conn, err = socket.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0, "capture", nil)
		return err
	}))
	t.Cleanup(func() { conn.Close() })
	labtest.Must(t, conn.Bind(&unix.SockaddrLinklayer{Protocol: binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL}), Ifindex: uplink.Attrs().Index}))
	return func() echoPacket {
		labtest.Must(t, conn.SetReadDeadline(time.Now().Add(labtest.Patience)))
		for {
			frame, p := make([]byte, 2048), echoPacket{}
			n, err := conn.Read(frame)
			labtest.Must(t, err)
			for _, layer := range gopacket.NewPacket(frame[:n], layers.LayerTypeEthernet, gopacket.Default).Layers() {
				if ip, ok := layer.(*layers.IPv4); ok {
					p.ip = append(p.ip, ip)
				} else if udp, ok := layer.(*layers.UDP); ok && (udp.SrcPort == echo.Port || udp.DstPort == echo.Port) {
					p.payload = udp.Payload
					labtest.Must(t, echo.DefaultCodePoints().Decode(p.payload, &p.message))
					if p.message.ReturnPath.Copy != echo.CopyCarried {
						return p
					}
				}
			}
		}
	}
}

func (u *ecmpUnderlay) showsOptions(t *testing.T) {
	const routerAlert = 148
	padding := bytes.Repeat([]byte{0xa5}, 200)
	next := echoPackets(t, u.near.Namespace)
	for options, holds := range map[string]func(request, reply echoPacket) bool{
		"": func(q, r echoPacket) bool {
			return q.ip[0].TTL == 255 && q.ip[1].TTL == 1 && len(q.ip[1].Options) == 0 && q.ip[1].DstIP.IsLoopback() && r.ip[0].TTL == 253
		},
		"--size 1301": func(q, _ echoPacket) bool { return q.ip[1].Length == 1301 && q.ip[0].Flags == layers.IPv4DontFragment },
		"--size 201":  func(q, _ echoPacket) bool { return q.ip[1].Length == 201 },
		"--tc 5":      func(q, _ echoPacket) bool { return q.ip[0].TOS == 5<<5 },
		"--ttl 3":     func(q, _ echoPacket) bool { return q.ip[0].TTL == 3 },
		"--source 192.0.2.11": func(q, r echoPacket) bool {
			return q.ip[1].SrcIP.String() == "192.0.2.11" && r.ip[0].DstIP.Equal(q.ip[1].SrcIP)
		},
		"--destination 127.1.2.3":   func(q, _ echoPacket) bool { return q.ip[1].DstIP.String() == "127.1.2.3" },
		"--reply-mode router-alert": func(q, _ echoPacket) bool { return q.message.ReplyMode == echo.ReplyUDPRouterAlert },
		"--reply-dscp 46":           func(q, r echoPacket) bool { return q.ip[0].TOS == 0 && r.ip[0].TOS == 46<<2 },
		"--router-alert": func(q, _ echoPacket) bool {
			return len(q.ip[1].Options) == 1 && q.ip[1].Options[0].OptionType == routerAlert
		},
		"--size 1200 --pad 0xa5": func(q, r echoPacket) bool {
			return bytes.Contains(q.payload, padding) && !bytes.Contains(r.payload, padding)
		},
		"--size 1200 --pad 165 --copy-pad": func(_, r echoPacket) bool { return bytes.Contains(r.payload, padding) },
	} {
		u.near.Expect(t, testbed.Healthy, farEVI+" "+options)
		if request, reply := next(), next(); !holds(request, reply) {
			t.Errorf("%q does not show on the wire: request %x %x, reply %x", options, request.ip[0].Contents, request.ip[1].Contents, reply.ip[0].Contents)
		}
	}
	if out := u.near.Text(t, farEVI+" -c 4 -i 0.01 --compact"); !strings.Contains(out.Stdout, "\n!!!!\n") {
		t.Errorf("want four marks: %s", out)
	}
}

func (u *ecmpUnderlay) sweeps(t *testing.T) {
	const sweep = "evi 10 --pe 192.0.2.5 -W 2 --sweep 1000:1600"
	expect := func(t *testing.T, want testbed.Verdict, mtu int, cause string) {
		t.Helper()
		labtest.Eventually(t, func() error {
			result, err := u.near.Try(want, sweep)
			if err == nil && (result.PathMTU != mtu || !strings.Contains(fmt.Sprint(result.Findings, result.Notes), cause)) {
				err = fmt.Errorf("want the path MTU %d and %q: %+v", mtu, cause, result)
			}
			return err
		})
	}
	expect(t, testbed.Healthy, 1500, "this host's own interface")
	t.Run("a router reports it", func(t *testing.T) {
		u.fork.Break(t, "ip link set to-left mtu 1433; ip link set to-right mtu 1433", "ip link set to-left mtu 1600; ip link set to-right mtu 1600")
		expect(t, testbed.Local(finding.MTUTooSmall), 1433-50, forkAddress+" reports an underlay MTU of 1433")
		u.near.Expect(t, testbed.Silence(finding.MTUTooSmall), "evi 10 --pe 192.0.2.5 -W 1 --size 1384")
	})
	t.Run("one branch has it", func(t *testing.T) {
		u.right.Break(t, "ip link set to-far mtu 1477", "ip link set to-far mtu 1600")
		labtest.Eventually(t, func() error {
			_, err := u.near.Try(testbed.Verdict{Finding: finding.MTUTooSmall}, "evi 10 --pe 192.0.2.5 -W 1 --size 1500 --flows 32")
			return err
		})
	})
	t.Run("a link drops without a word", func(t *testing.T) {
		labtest.RequireTool(t, "nft")
		u.far.Break(t, "nft 'add table ip narrow; add chain ip narrow in { type filter hook prerouting priority 0; }; add rule ip narrow in ip length gt 1461 drop'",
			"nft delete table ip narrow")
		expect(t, testbed.Local(finding.MTUTooSmall), 1461-50, "lost without a word")
	})
}

// tracesBothBranches repeats a trace, whose flow differs each time, until it has seen each branch.
func (u *ecmpUnderlay) tracesBothBranches(t *testing.T) {
	seen := map[netip.Addr]bool{}
	labtest.Eventually(t, func() error {
		var trace probe.Trace
		outcome, err := u.near.TryJSON(&trace, "trace "+farEVI)
		labtest.Must(t, err)
		hops := trace.Hops
		if !trace.OK || len(hops) != 3 || hops[0].Address.String() != forkAddress || !hops[1].Underlay || hops[2].Address != u.far.VTEP || hops[2].ReturnCode != 3 {
			t.Fatalf("want two underlay hops and a verdict: %s", outcome)
		}
		if seen[hops[1].Address] = true; !seen[netip.MustParseAddr(leftAddress)] || !seen[netip.MustParseAddr(rightAddress)] {
			return fmt.Errorf("the traces took only %v", seen)
		}
		return nil
	})
}

func (u *ecmpUnderlay) losesFlows(t *testing.T) {
	u.right.Break(t, "ip route replace blackhole 192.0.2.5", "ip route replace 192.0.2.5 via 198.51.100.18")
	const flows = "evi 10 --pe 192.0.2.5 -W 1 -i 0.01 -c 2 --flows 32"
	labtest.Eventually(t, func() error {
		result, err := u.near.Try(testbed.Local(finding.PacketLoss), flows)
		if err == nil && (slices.ContainsFunc(result.Flows, func(f probe.Flow) bool { return f.Sent != 2 || f.Received == 1 }) ||
			!strings.Contains(result.Findings[0].Message, "ECMP")) {
			err = fmt.Errorf("want each flow to lose all or nothing, and the branch blamed: %+v", result)
		}
		return err
	})
	out := u.near.Text(t, flows+" --compact")
	if marks := regexp.MustCompile(`(?m)^[!.]{64}$`).FindString(out.Stdout); !strings.Contains(marks, "!") || !strings.Contains(marks, ".") {
		t.Errorf("want 64 marks of both kinds: %s", out)
	}
	labtest.Eventually(t, func() error {
		var trace probe.Trace
		outcome, err := u.near.TryJSON(&trace, "trace evi 10 --pe 192.0.2.5 -W 0.3 --multipath")
		if err == nil && (trace.OK || trace.Hops[0].Silent || !trace.Hops[len(trace.Hops)-1].Silent) {
			err = fmt.Errorf("want the trace of a lost flow: %s", outcome)
		}
		return err
	})
}
