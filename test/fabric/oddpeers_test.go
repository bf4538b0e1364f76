package fabric_test

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const oddProbe = "ldp 192.0.2.2/32 --via udp -W 10"

// unixEpochStamp is 14 June 2004 as a router of that year wrote it: Unix seconds, then microseconds.
const unixEpochStamp = echo.Timestamp(1087208228<<32 | 118389)

// oddScript gets a plain reply with code 3, and returns the replies to send.
type oddScript func(reply echo.Message) []echo.Message

func listenAs(t *testing.T, pe *testbed.PE, port uint16) (conn *net.UDPConn) {
	t.Helper()
	labtest.Must(t, pe.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(pe.RouterID, port)))
		return err
	}))
	return conn
}

// answerOddly plays a responder on a PE until the test ends.
func answerOddly(t *testing.T, pe *testbed.PE, script oddScript) {
	t.Helper()
	conn := listenAs(t, pe, echo.Port)
	var serving sync.WaitGroup
	t.Cleanup(func() {
		conn.Close()
		serving.Wait()
	})
	serving.Go(func() {
		for buffer := make([]byte, 2048); ; {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			request, _ := echo.DecodeHeader(buffer[:n])
			for _, reply := range script(echo.Message{Header: request.ReplyHeader(echo.CodeEgress, 1, echo.NewTimestamp(time.Now()))}) {
				wire, err := echo.DefaultCodePoints().Append(nil, &reply)
				if _, failed := conn.WriteToUDPAddrPort(wire, from); err != nil {
					t.Error(errors.Join(err, failed))
				}
			}
		}
	})
}

func altered(change func(*echo.Message)) oddScript {
	return func(reply echo.Message) []echo.Message {
		change(&reply)
		return []echo.Message{reply}
	}
}

// holdFirst answers the first request after the second.
func holdFirst() oddScript {
	var first echo.Message
	return func(reply echo.Message) []echo.Message {
		switch reply.Sequence {
		case 1:
			first = reply
			return nil
		case 2:
			return []echo.Message{reply, first}
		}
		return []echo.Message{reply}
	}
}

func TestOddPeers(t *testing.T) {
	bed := testbed.New(t, testbed.Options{PEs: 2})
	sender, peer := bed.PEs[0], bed.PEs[1]
	neighbor := netip.MustParseAddr("198.51.100.9")
	for name, change := range map[string]func(*echo.Message){
		"subcode 0":             func(m *echo.Message) { m.ReturnSubcode = 0 },
		"Unix-epoch timestamps": func(m *echo.Message) { m.Sent, m.Received = unixEpochStamp, unixEpochStamp },
		"a different FEC":       func(m *echo.Message) { m.FECs = []fec.FEC{fec.Generic(netip.MustParsePrefix("203.0.113.0/24"))} },
		"a DSMAP": func(m *echo.Message) {
			m.Downstreams = []echo.Downstream{{Legacy: true, MTU: 1500, Address: neighbor, Interface: neighbor}}
		},
		"an unknown TLV": func(m *echo.Message) { m.Unknown = []echo.TLV{{Type: 999, Value: []byte{1}}} },
	} {
		t.Run(name, func(t *testing.T) {
			answerOddly(t, peer, altered(change))
			if rtt := sender.Expect(t, testbed.Healthy, oddProbe).RTT.MaxSeconds; rtt <= 0 || rtt > 10 {
				t.Errorf("the round trip is %v s", rtt)
			}
		})
	}
	t.Run("return code 0", func(t *testing.T) {
		answerOddly(t, peer, altered(func(m *echo.Message) { m.ReturnCode, m.ReturnSubcode = 0, 0 }))
		sender.Expect(t, testbed.Remote(0, finding.NotValidated), oddProbe)
		if out := sender.Text(t, oddProbe+" -c 1"); !strings.Contains(out.Stdout, "answered, not validated") {
			t.Error(out)
		}
	})
	t.Run("another sender's handle", func(t *testing.T) {
		answerOddly(t, peer, altered(func(m *echo.Message) { m.Handle++ }))
		sender.Expect(t, testbed.Silence(finding.NoReply), "ldp 192.0.2.2/32 --via udp -W 0.3")
	})
	t.Run("timing", func(t *testing.T) { oddTiming(t, sender, peer) })
	t.Run("an old request", func(t *testing.T) { oldRequest(t, sender, peer) })
}

func oddTiming(t *testing.T, sender, peer *testbed.PE) {
	t.Helper()
	t.Run("twice", func(t *testing.T) {
		answerOddly(t, peer, func(reply echo.Message) []echo.Message { return []echo.Message{reply, reply} })
		if r := sender.Expect(t, testbed.Healthy, oddProbe+" -c 3 -i 0.01"); r.Received != 3 || !slices.ContainsFunc(r.Replies, func(r probe.Reply) bool { return r.Duplicate }) {
			t.Errorf("want 3 received, and duplicates marked: %+v", r)
		}
	})
	t.Run("out of order", func(t *testing.T) {
		answerOddly(t, peer, holdFirst())
		if r := sender.Expect(t, testbed.Healthy, oddProbe+" -c 2 -i 0.01"); r.Replies[0].Seq != 2 || r.Replies[1].Seq != 1 {
			t.Errorf("want the replies 2 and 1: %+v", r.Replies)
		}
	})
	t.Run("late", func(t *testing.T) {
		answerOddly(t, peer, holdFirst())
		r := sender.Expect(t, testbed.Local(finding.NoReply), "ldp 192.0.2.2/32 --via udp -c 3 -i 0.6 -W 0.4")
		if !slices.ContainsFunc(r.Replies, func(r probe.Reply) bool { return r.Seq == 1 && r.Late }) || r.Received == r.Sent {
			t.Errorf("want the first reply marked late, and not counted: %+v", r)
		}
	})
}

func oldRequest(t *testing.T, sender, peer *testbed.PE) {
	t.Helper()
	labtest.Must(t, peer.StartAgent(t.Context(), "responder: {allow: [192.0.2.1/32]}"))
	conn := listenAs(t, sender, 0)
	defer conn.Close()
	wire, err := echo.DefaultCodePoints().Append(nil, &echo.Message{
		Header: echo.Header{Type: echo.Request, ReplyMode: echo.ReplyUDPRouterAlert, Sent: unixEpochStamp},
		FECs:   []fec.FEC{fec.LDP(netip.PrefixFrom(peer.RouterID, 32))},
	})
	labtest.Must(t, errors.Join(err, conn.SetReadDeadline(time.Now().Add(labtest.Patience))))
	_, err = conn.WriteToUDPAddrPort(wire, netip.AddrPortFrom(peer.RouterID, echo.Port))
	labtest.Must(t, err)
	n, err := conn.Read(wire)
	labtest.Must(t, err)
	if reply, err := echo.DecodeHeader(wire[:n]); err != nil || n != echo.HeaderLen || reply.ReturnCode != echo.CodeEgress || reply.Sent != unixEpochStamp {
		t.Errorf("want a bare code 3 with the sender's own timestamp: %d octets, %+v, %v", n, reply, err)
	}
}
