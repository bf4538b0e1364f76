package lookup

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	byValue  = cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})
)

type loopbackSender struct{}

func (loopbackSender) Dial(_, _ netip.Addr, _ bool) (*transport.Client, netip.Addr, error) {
	client, err := transport.NewClient(loopback)
	return client, netip.Addr{}, err
}

func (loopbackSender) Pace(ctx context.Context, _ netip.Addr) error { return ctx.Err() }

// A tamper changes the reply to the nth request, and reports whether it is sent.
type tamper func(n int, reply *echo.Message) bool

// serve answers lookups from a kernel on loopback, and returns a client for it.
func serve(t *testing.T, kernel *kerneltest.Kernel, change tamper, names ...directory.Name) Client {
	t.Helper()
	labtest.RequireNative(t)
	port, err := transport.Listen(netip.AddrPortFrom(loopback, 0))
	labtest.Must(t, err)
	source := directory.NewSource(kernel.State(), nil)
	source.SetNames(names)
	codes := echo.DefaultCodePoints()
	var tables Tables
	n := 0
	answer := func(p transport.Packet) {
		var request echo.Message
		err := codes.Decode(p.Data, &request)
		reply := echo.Message{Header: request.ReplyHeader(0, 0, 0), DiagnosisRoom: request.DiagnosisRoom}
		source.Read(func(d directory.Directory) {
			for _, fault := range tables.Answer(d, &request, &reply) {
				reply.Diagnosis.Findings = append(reply.Diagnosis.Findings, fault.ToSend())
			}
		})
		n++
		if change != nil && !change(n, &reply) {
			return
		}
		wire, errReply := codes.Append(nil, &reply)
		if err := errors.Join(err, errReply); err != nil || len(wire) > len(p.Data) || len(p.Data) > 1280-48 {
			t.Errorf("a request of %d octets got %d: %v", len(p.Data), len(wire), err)
		}
		_ = port.Send(wire, transport.Origin{}, p.From)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		for packets, err := port.Read(); err == nil; packets, err = port.Read() {
			for _, p := range packets {
				answer(p)
			}
		}
	}()
	t.Cleanup(func() {
		_ = port.Close()
		<-done
	})
	return Client{Sender: loopbackSender{}, Directory: source, Port: port.Local().Port(), CodePoints: codes}
}

func firstCode(r Result) finding.Code {
	if len(r.Findings) == 0 {
		return ""
	}
	return r.Findings[0].Code
}

func TestTheKernelsEntries(t *testing.T) {
	for _, c := range []struct {
		target, evi string
		want        []string
	}{
		{kerneltest.LocalMAC, "", []string{"fdb own port VNI 10"}},
		{kerneltest.RemoteMAC, "", []string{"fdb 192.0.2.2 vx10 VNI 10"}},
		{kerneltest.RemoteMAC, "20", nil},
		{kerneltest.RemoteIP, "", []string{"neighbor 192.0.2.2 vx10 VNI 10", "route own br10 VNI 10"}},
		{"2001:db8::1", "", nil},
		{kerneltest.RemoteNet, "red", []string{"route 192.0.2.2 br100 VNI 100"}},
		{"203.0.113.128/27", "", nil},
	} {
		client := serve(t, kerneltest.PE(), nil)
		result, err := client.Lookup(t.Context(), Request{Target: c.target, EVI: c.evi, PE: loopback, Scope: echo.ScopeData})
		labtest.Must(t, err)
		var got []string
		for _, r := range result.Routes {
			way := r.NextHop.String()
			if r.Own {
				way = "own"
			}
			got = append(got, fmt.Sprintf("%s %s %s VNI %d", r.Kind, way, r.Device, r.VNI))
		}
		slices.Sort(got)
		if !slices.Equal(got, c.want) || result.OK != (c.want != nil) || result.OK == (firstCode(result) == finding.NotInFIB) {
			t.Errorf("%s in %q: got %q, ok %t, %v; want %q", c.target, c.evi, got, result.OK, result.Findings, c.want)
		}
	}
}

func TestTheStateOfEachEVI(t *testing.T) {
	kernel := kerneltest.PE()
	kernel.VRF("liaison", 999)
	kernel.Down("vx20")
	client := serve(t, kernel, nil, directory.Name{ID: 999, Device: "liaison"}, directory.Name{ID: 7, Device: "gone"})
	result, err := client.Lookup(t.Context(), Request{Target: "EVIs", PE: loopback})
	labtest.Must(t, err)
	want := []EVI{
		{VNI: 10, State: Up, Device: "vx10", Bridge: "br10", VRF: "red"},
		{VNI: 20, State: Down, Routed: true, Device: "vx20", Bridge: "br20"},
		{VNI: 100, State: Up, Routed: true, Device: "vx100", Bridge: "br100", VRF: "red"},
		{State: Up, Routed: true, VRF: "red"},
		{ID: 999, State: Up, Routed: true, VRF: "liaison"},
		{ID: 7, State: Absent},
	}
	if diff := cmp.Diff(want, result.EVIs, cmpopts.IgnoreFields(EVI{}, "Cause")); diff != "" || !result.OK {
		t.Fatalf("%v (-want +got):\n%s", result.Findings, diff)
	}
	if cause := result.EVIs[1].Cause; !strings.Contains(cause, "vx20") {
		t.Errorf("the cause is %q", cause)
	}
}

func TestPagesFromAnUnreliablePE(t *testing.T) {
	const evis = 100
	kernel := kerneltest.New()
	for i := range evis {
		kernel.VRF(fmt.Sprint("tenant", i), uint32(1000+i))
	}
	nth := func(at int, change func(*echo.Message)) tamper {
		return func(n int, reply *echo.Message) bool {
			if n == at {
				change(reply)
			}
			return true
		}
	}
	for _, c := range []struct {
		name   string
		change tamper
		want   finding.Code
	}{
		{"a lost page is asked for again", func(n int, _ *echo.Message) bool { return n != 2 }, ""},
		{"over its limit once", nth(2, func(m *echo.Message) {
			*m = echo.Message{Header: m.Header, ReturnPath: echo.ReturnPath{Present: true, OverLimit: true}}
		}), ""},
		{"a change starts it over", nth(2, func(m *echo.Message) { m.Lookup.Digest++ }), ""},
		{"endless change", func(n int, m *echo.Message) bool {
			m.Lookup.Digest = uint32(n)
			return true
		}, finding.RemoteFailure},
		{"silence after a page", func(n int, _ *echo.Message) bool { return n == 1 }, finding.NoReply},
		{"an empty page", nth(2, func(m *echo.Message) { m.Lookup.Rows = nil }), finding.RemoteFailure},
		{"a damaged page", nth(1, func(m *echo.Message) { m.Lookup.Rows = m.Lookup.Rows[:5] }), finding.RemoteFailure},
		{"a huge total", nth(1, func(m *echo.Message) { m.Lookup.Total = 1 << 31 }), finding.RemoteFailure},
		{"a success without a page", nth(1, func(m *echo.Message) { m.Lookup = echo.Lookup{} }), finding.RemoteFailure},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			request := Request{Target: "evis", PE: loopback, Timeout: input.Duration(500 * time.Millisecond)}
			result, err := serve(t, kernel, c.change).Lookup(t.Context(), request)
			labtest.Must(t, err)
			whole := len(slices.Compact(result.EVIs)) == evis && result.Total == evis
			if firstCode(result) != c.want || result.OK != (c.want == "") || whole != result.OK {
				t.Errorf("ok %t with %d of %d rows, and %v", result.OK, len(result.EVIs), result.Total, result.Findings)
			}
		})
	}
}

func TestBadRequests(t *testing.T) {
	client := serve(t, kerneltest.PE(), nil)
	for cause, request := range map[string]Request{
		"is not an address":     {Target: "red", PE: loopback},
		"name the PE":           {Target: "evis"},
		"address of one PE":     {Target: "evis", PE: netip.IPv4Unspecified()},
		"timeout":               {Target: "evis", PE: loopback, Timeout: -1},
		"no device here":        {Target: "evis", PE: loopback, EVI: "blue"},
		"has no VNI, label or ": {Target: "evis", PE: loopback, EVI: "uplink"},
	} {
		if _, err := client.Lookup(t.Context(), request); !errors.Is(err, ErrUsage) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%+v: got %v, want %q", request, err, cause)
		}
	}
}

func fullRoute() Route {
	v6 := netip.MustParseAddr("2001:db8::1")
	return Route{
		Kind: "mac-ip", RD: new(evpn.RD), ESI: evpn.ESI{9: 1}, Tag: 1 << 31, MAC: evpn.MAC{2}, IP: v6,
		Prefix: netip.PrefixFrom(v6, 128), NextHop: v6, VNI: evpn.MaxVNI, L3VNI: 256, Label: 16, L3Label: 17, SID: v6,
		RouterMAC: evpn.MAC{5: 1}, RouteTargets: make([]evpn.RouteTarget, maxRouteTargets), MoreRouteTargets: 1,
		MobilitySequence: 14, Sticky: true, Own: true, Stale: true, Installed: new(false),
		Device: "fifteen-octets-", VRF: "fifteen-octets-", Type: "unreachable",
	}
}

func TestTheLargestRowFitsAPageAndComesBackWhole(t *testing.T) {
	want := []Route{fullRoute()}
	wire := appendRow(nil, want[0].fields())
	got, err := parseRows(wire, (*Route).fields)
	if diff := cmp.Diff(want, got, byValue); err != nil || diff != "" || len(wire) > pageRoom {
		t.Errorf("%d octets, %v (-want +got):\n%s", len(wire), err, diff)
	}
	// VNI 10, the state, and a field of a later version.
	evis, err := parseRows([]byte("\x00\x0d\x01\x00\x01\x0a\x05\x00\x02up\x63\x00\x01?"), (*EVI).fields)
	if err != nil || !slices.Equal(evis, []EVI{{VNI: 10, State: Up}}) {
		t.Errorf("got %+v, %v", evis, err)
	}
}

func FuzzRows(f *testing.F) {
	f.Add(appendRow(nil, new(fullRoute()).fields()))
	f.Fuzz(func(t *testing.T, page []byte) {
		_, _ = parseRows(page, (*EVI).fields)
		routes, _ := parseRows(page[:min(len(page), maxText)], (*Route).fields)
		for _, route := range routes {
			again, err := parseRows(appendRow(nil, route.fields()), (*Route).fields)
			if err != nil || !cmp.Equal(again, []Route{route}, byValue) {
				t.Fatalf("%+v came back as %+v, %v", route, again, err)
			}
		}
	})
}
