package responder

import (
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var (
	pe     = netip.MustParseAddr("192.0.2.1")
	sender = netip.MustParseAddrPort("192.0.2.2:40000")
)

// bench is a worker on a real PE whose packets the test hands over itself.
type bench struct {
	*worker
	ns                 *lab.Namespace
	log                strings.Builder
	core, tunnel, port int
}

func newBench(t testing.TB) *bench {
	t.Helper()
	labtest.RequireTool(t, "ip", "bridge")
	b := new(bench)
	labtest.InNamespace(t, func(ns *lab.Namespace) {
		labtest.Shell(t, ns, `
			ip link set lo down name loop0
			ip link set loop0 up
			ip link add core up type veth peer name port
			ip address add 192.0.2.1/24 dev core
			ip link add br10 up type bridge
			ip link set port up master br10
			ip link add vx10 up master br10 type vxlan id 10 local 192.0.2.1 dstport 4789 nolearning
			bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2`)
		mirror, err := netlinkfib.Open(netlinkfib.Options{})
		labtest.Must(t, err)
		t.Cleanup(func() { labtest.Must(t, mirror.Close()) })
		r, err := New(Options{
			Directory: directory.NewSource(mirror, bgpview.New(bgpview.Options{})),
			Kernel:    mirror,
			Logger:    slog.New(slog.NewTextHandler(&b.log, nil)),
		})
		labtest.Must(t, err)
		t.Cleanup(func() { labtest.Must(t, r.Close()) })
		b.worker = newWorker(r, nil, nil)
		b.ns = ns
		mirror.Read(func(kernel *netlinkfib.State) {
			b.core = kernel.LinkByName("core").Index
			b.tunnel = kernel.LinkByName("vx10").Index
			b.port = kernel.LinkByName("port").Index
		})
	})
	return b
}

// answers hands over packets and returns how many replies they caused.
func (b *bench) answers(handle func(*worker, *transport.Packet), packets ...transport.Packet) uint64 {
	replies := b.queues(handle, packets...)
	for _, outbox := range b.outboxes {
		_, _ = outbox.Flush() // no one is there to get them
	}
	return replies
}

// queues is answers, but leaves the replies in the outboxes.
func (b *bench) queues(handle func(*worker, *transport.Packet), packets ...transport.Packet) uint64 {
	total := func() (n uint64) {
		for way := range b.counters.replies {
			for code := range b.counters.replies[way] {
				n += b.counters.replies[way][code].Load()
			}
		}
		return n
	}
	before := total()
	b.handle = handle
	b.handleBatch(packets)
	return total() - before
}

func request(t testing.TB) []byte { return requestWith(t, echo.ReturnPath{}) }

func requestWith(t testing.TB, path echo.ReturnPath) []byte {
	t.Helper()
	wire, err := echo.DefaultCodePoints().Append(nil, &echo.Message{
		Header:        echo.Header{Type: echo.Request, ReplyMode: echo.ReplyUDP, Handle: 7, Sequence: 1},
		FECs:          []fec.FEC{{Type: fec.TypeEVPNMAC, IP: netip.MustParseAddr("203.0.113.11"), Wild: fec.FieldRD | fec.FieldMAC}},
		DiagnosisRoom: echo.DefaultDiagnosisRoom,
		ReturnPath:    path,
	})
	labtest.Must(t, err)
	return wire
}

// tunnelled returns the two copies that the taps show of a request in VXLAN.
func (b *bench) tunnelled(t testing.TB, payload []byte, header echo.VXLAN) (underlay, inner transport.Packet) {
	t.Helper()
	d := echo.Datagram{Src: sender, Dst: netip.MustParseAddrPort("127.0.0.1:3503"), TTL: 1, Payload: payload}
	packet, err := echo.AppendIP(nil, &d)
	labtest.Must(t, err)
	frame, err := echo.AppendVXLAN(nil, header, &d)
	labtest.Must(t, err)
	outer, err := echo.AppendIP(nil, &echo.Datagram{Src: sender, Dst: netip.AddrPortFrom(pe, echo.VXLANPort), TTL: 64, Payload: frame})
	labtest.Must(t, err)
	return transport.Packet{Data: outer, Link: b.core, EtherType: echo.EtherTypeIPv4},
		transport.Packet{Data: packet, Link: b.tunnel, EtherType: echo.EtherTypeIPv4, LinkLocal: true}
}

func TestWhichCopiesAreAnswered(t *testing.T) {
	b := newBench(t)
	underlay, inner := b.tunnelled(t, request(t), echo.VXLAN{VNI: 10})
	unknownVNI, _ := b.tunnelled(t, request(t), echo.VXLAN{VNI: 20})
	fromTenant, forwarded, onTenantPort := unknownVNI, inner, inner
	fromTenant.Link, forwarded.LinkLocal, onTenantPort.Link = b.port, false, b.port
	for _, c := range []struct {
		name    string
		packets []transport.Packet
		want    uint64
	}{
		{"both copies, the inner one twice", []transport.Packet{underlay, inner, inner}, 1},
		{"the inner copy first", []transport.Packet{inner, underlay, underlay}, 1},
		{"a request sent twice", []transport.Packet{inner, inner, underlay, underlay}, 2},
		{"the inner copy alone", []transport.Packet{inner}, 0},
		{"a VNI that no device has", []transport.Packet{unknownVNI}, 1},
		{"VXLAN from a tenant port", []transport.Packet{fromTenant}, 0},
		{"the underlay copy alone", []transport.Packet{underlay}, 0},
		{"a frame that a bridge could have forwarded", []transport.Packet{underlay, forwarded}, 0},
		{"the inner frame on a tenant port", []transport.Packet{underlay, onTenantPort}, 0},
	} {
		b.underlay, b.inner = sightings{}, sightings{}
		if got := b.answers((*worker).handleTapped, c.packets...); got != c.want {
			t.Errorf("%s: %d replies, want %d", c.name, got, c.want)
		}
	}
}

func TestPacketPathDoesNotAllocate(t *testing.T) {
	b := newBench(t)
	b.Configure(Settings{PerSource: 1_000_000, Total: 1_000_000})
	underlay, inner := b.tunnelled(t, request(t), echo.VXLAN{VNI: 10})
	tapped := []transport.Packet{underlay, inner}
	plain := []transport.Packet{
		{Data: request(t), From: sender, To: pe, Link: b.core, Time: time.Now()},
		{Data: request(t), From: netip.MustParseAddrPort("198.51.100.1:9"), To: pe, Link: b.core},
	}
	// Nothing is sent: x/net takes its headers from a pool, which the race detector empties at random.
	const runs = transport.BatchSize/2 - 1
	var answered uint64
	allocations := testing.AllocsPerRun(runs, func() {
		answered = b.queues((*worker).handleTapped, tapped...) + b.queues((*worker).handleDatagram, plain...)
	})
	if allocations != 0 || answered != 2 || b.Stats().Drops[NotAdmitted] != runs+1 {
		t.Errorf("%v allocations, %d replies, drops %v", allocations, answered, b.Stats().Drops)
	}
}

func TestABugCostsOneRequest(t *testing.T) {
	b := newBench(t)
	plain := transport.Packet{Data: request(t), From: sender, To: pe, Link: b.core}
	buggy := func(w *worker, p *transport.Packet) {
		if p.Data == nil {
			panic("a bug")
		}
		w.handleDatagram(p)
	}
	answered := b.answers(buggy, plain, transport.Packet{}, plain, plain)
	if dropped := b.Stats().Drops[SendFailed]; dropped != 1 || answered != 3 {
		t.Errorf("%d dropped and %d answered, want 1 and 3", dropped, answered)
	}
}

func TestAnOverflowIsCountedAndOwnedUpTo(t *testing.T) {
	b := newBench(t)
	asking := requestWith(t, echo.ReturnPath{Present: true})
	for _, overflows := range []uint32{0, 5, 5} {
		b.answers((*worker).handleDatagram,
			transport.Packet{Data: asking, From: sender, To: pe, Link: b.core, Overflows: overflows})
		if counted := b.Stats().Drops[Overflow]; counted != uint64(overflows) || b.reply.ReturnPath.Dropped != (overflows > 0) {
			t.Errorf("after %d overflows, %d are counted and the reply says %+v", overflows, counted, b.reply.ReturnPath)
		}
	}
}

// FuzzAnswer takes any bytes through the whole way of a request.
func FuzzAnswer(f *testing.F) {
	b := newBench(f)
	f.Add(request(f))
	f.Add(requestWith(f, echo.ReturnPath{Present: true, Copy: echo.CopyWanted, VNI: 10}))
	try := func(t *testing.T, payload []byte) {
		payload = payload[:min(len(payload), 1400)]
		underlay, inner := b.tunnelled(t, payload, echo.VXLAN{VNI: 10})
		n := b.answers((*worker).handleDatagram, transport.Packet{Data: payload, From: sender, To: pe, Link: b.core})
		if n+b.answers((*worker).handleTapped, underlay, inner) > 2 {
			t.Fatal("a request was answered twice")
		}
		if strings.Contains(b.log.String(), "internal error") {
			t.Fatal(b.log.String())
		}
		if n > 0 && !b.reply.ReturnCode.Success() && b.reply.ReturnCode > echo.CodeNotUnderstood &&
			b.request.DiagnosisRoom >= echo.MinDiagnosisRoom && len(b.reply.Diagnosis.Findings) == 0 {
			t.Fatalf("return code %d names no cause", b.reply.ReturnCode)
		}
		b.answers((*worker).handleTapped, transport.Packet{Data: payload, Link: b.core, EtherType: echo.EtherTypeMPLS},
			transport.Packet{Data: payload, Link: b.core, EtherType: echo.EtherTypeIPv4})
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		labtest.Must(t, b.ns.Do(func() error { // a copy opens a socket
			try(t, payload)
			return nil
		}))
	})
}
