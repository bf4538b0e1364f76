package fabric_test

import (
	"errors"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// answerAsRouter plays a router that knows only the RFCs, until the test ends. For a code of 0 it stays silent.
func answerAsRouter(t *testing.T, ns *lab.Namespace, codeFor func(request *echo.Message) echo.ReturnCode) {
	t.Helper()
	var conn *net.UDPConn
	labtest.Must(t, ns.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: echo.Port})
		return err
	}))
	var serving sync.WaitGroup
	t.Cleanup(func() {
		conn.Close()
		serving.Wait()
	})
	serving.Go(func() {
		for buffer := make([]byte, 2048); ; {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			var request echo.Message
			if err != nil || echo.DefaultCodePoints().Decode(buffer[:n], &request) != nil {
				return
			}
			if code := codeFor(&request); code != echo.CodeNone {
				reply := echo.Message{Header: request.ReplyHeader(code, 1, echo.NewTimestamp(time.Now()))}
				wire, _ := echo.DefaultCodePoints().Append(nil, &reply)
				_, _ = conn.WriteToUDPAddrPort(wire, from) // a failure shows as silence
			}
		}
	})
}

func hasExtensions(m *echo.Message) bool {
	return m.DiagnosisRoom > 0 || m.ReturnPath.Present || m.Scope != echo.ScopeBoth || m.FECs[0].Wild != 0
}

func TestRoutersThatKnowOnlyTheRFCs(t *testing.T) {
	t.Parallel()
	bed := testbed.New(t, testbed.Options{PEs: 1})
	sender := bed.PEs[0]
	// The spine is the egress, so requests reach it without a label, addressed to 127.0.0.1.
	const lsp = "ldp 198.51.100.2 -W 500ms"
	labtest.Must(t, bed.Spine.Sysctl("net.ipv4.conf.all.route_localnet=1"))
	for _, refusal := range []echo.ReturnCode{echo.CodeNotUnderstood, echo.CodeMalformed} {
		t.Run("asked again plain after "+refusal.String(), func(t *testing.T) {
			answerAsRouter(t, bed.Spine, func(request *echo.Message) echo.ReturnCode {
				if hasExtensions(request) {
					return refusal
				}
				return echo.CodeEgress
			})
			expectSaid(t, sender.Await(t, testbed.Healthy, lsp+" -c 3 -i 0.01").Notes, "asked again as with --plain")
			sender.Await(t, testbed.Healthy, "host 203.0.113.12 --pe 198.51.100.2 --via udp --plain")
		})
	}
	for form, isTaken := range map[string]func([]echo.Downstream) bool{
		"a DSMAP":    func(mappings []echo.Downstream) bool { return len(mappings) == 0 || mappings[0].Legacy },
		"no mapping": func(mappings []echo.Downstream) bool { return len(mappings) == 0 },
	} {
		t.Run("a silent hop is asked with "+form, func(t *testing.T) {
			answerAsRouter(t, bed.Spine, func(request *echo.Message) echo.ReturnCode {
				if isTaken(request.Downstreams) {
					return echo.CodeEgress
				}
				return echo.CodeNone
			})
			var trace probe.Trace
			labtest.Eventually(t, func() error {
				trace = probe.Trace{}
				outcome, err := sender.TryJSON(&trace, "trace "+lsp)
				if err == nil && (!trace.OK || len(trace.Hops) != 1) {
					err = errors.New(outcome.String())
				}
				return err
			})
			expectSaid(t, trace.Notes, "but one with "+form)
		})
	}
}
