package validate_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/validate"
)

// numberedHost returns addresses that end in the number's three octets.
func numberedHost(i int) (evpn.MAC, netip.Addr) {
	mac := evpn.MAC{6, 0, 0, byte(i >> 16), byte(i >> 8), byte(i)}
	return mac, netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 13: mac[3], mac[4], mac[5]})
}

// crowdedView has about n routes. The local host's address and the local
// prefix are also in as many other tenants as fit, up to 4,000.
func crowdedView(b *testing.B, n int) *bgpview.View {
	view := newView(b)
	for i := range min(4000, n/4) {
		vni := evpn.VNI(1000 + i)
		labtest.Must(b, view.Add(route(other, vni, evpn.Route{Type: evpn.MACIP, MAC: localMAC, IP: localIP}), route(self, vni, evpn.Route{Type: evpn.IPPrefix, Prefix: localNet})))
	}
	for i := view.Len(); i < n; i++ {
		mac, ip := numberedHost(i)
		labtest.Must(b, view.Add(route(other, 10, evpn.Route{Type: evpn.MACIP, MAC: mac, IP: ip})))
	}
	return view
}

// answerer returns a function that decodes a request, validates it, and encodes the reply.
func answerer(b *testing.B, sources validate.Sources, vni evpn.VNI, want echo.ReturnCode) func(wire []byte) {
	v, at, codes := validate.Validator{Sources: sources}, validate.Arrival{VNI: vni}, echo.DefaultCodePoints()
	if vni != 0 {
		at.Encapsulation = bgpview.VXLAN
	}
	var request, reply echo.Message
	out := make([]byte, 0, 2048)
	b.ReportAllocs()
	return func(wire []byte) {
		err := codes.Decode(wire, &request)
		reply.Reset()
		reply.Header, reply.DiagnosisRoom = request.ReplyHeader(0, 0, 0), request.DiagnosisRoom
		v.Validate(&request, &at, &reply)
		if _, errAppend := codes.Append(out, &reply); err != nil || errAppend != nil || reply.ReturnCode != want {
			b.Fatal(err, errAppend, summary(&reply))
		}
	}
}

func encodedRequest(b *testing.B, f fec.FEC) []byte {
	wire, err := echo.DefaultCodePoints().Append(nil, newRequest(echo.ScopeBoth, f))
	labtest.Must(b, err)
	return wire
}

// BenchmarkAnswer asks for one target of each shape again and again, under scope both.
func BenchmarkAnswer(b *testing.B) {
	fib := newKernel(b, "")
	own := hostRoute(self, localMAC, localIP)
	exact := validate.FECOf(&own)
	for _, n := range []int{1000, 1_000_000} {
		view := crowdedView(b, n)
		for _, shape := range []struct {
			name string
			vni  evpn.VNI
			fec  fec.FEC
			want echo.ReturnCode
		}{
			{"exact", 10, exact, 3},
			{"mac", 10, macFEC(localMAC), 3},
			{"host", 10, hostFEC(localIP), 3},
			{"host-udp", 0, hostFEC(localIP), 3},
			{"host-rd", 0, wild(exact, fec.FieldIP|fec.FieldRD), 3},
			{"host-tag-esi", 0, wild(exact, fec.FieldIP|fec.FieldTag|fec.FieldESI), 3},
			{"host-routed", 100, hostFEC(localIP), 3},
			{"host-absent", 10, hostFEC(unknownIP), 4},
			{"prefix", 100, prefixFEC(localNet), 3},
			{"address", 100, addressFEC(unknownIP), 3},
			{"imet", 10, wild(fec.FEC{Type: fec.TypeEVPNMulticast, IP: self}, fec.FieldIP), 3},
			{"segment", 10, wild(fec.FEC{Type: fec.TypeEVPNAD, ESI: segment}, fec.FieldESI), 3},
			{"evi", 10, eviFEC(10), 3},
		} {
			b.Run(fmt.Sprintf("%s/routes=%d", shape.name, n), func(b *testing.B) {
				wire, answer := encodedRequest(b, shape.fec), answerer(b, validate.Sources{RIB: view, FIB: fib}, shape.vni, shape.want)
				for b.Loop() {
					answer(wire)
				}
			})
		}
	}
}

// BenchmarkAnswerScattered asks for every local host in random order, so that a
// large table misses the CPU's caches. One route in 16 is of a local host.
func BenchmarkAnswerScattered(b *testing.B) {
	const stride, placeholder = 16, 0xabcdef
	for _, n := range []int{1000, 1_000_000} {
		fib := newKernel(b, fmt.Sprintf(`
			ip address add 2001:db8::1:0:1/64 dev br10 nodad
			hosts() { seq %d %[1]d %d | awk -v f="$1" '{ a = int($1 / 65536); printf f "\n", a, $1 / 256 %% 256, $1 %% 256, a, $1 %% 65536 }'; }
			hosts 'fdb add 06:00:00:%%02x:%%02x:%%02x dev port master static' | bridge -batch -
			hosts 'neigh add lladdr 06:00:00:%%02x:%%02x:%%02x dev br10 to 2001:db8::%%x:%%x' | ip -batch -`, stride, n))
		view, local := newView(b), []evpn.MAC(nil)
		for i := 1; i <= n; i++ {
			pe := other
			mac, ip := numberedHost(i)
			if i%stride == 0 {
				pe, local = self, append(local, mac)
			}
			labtest.Must(b, view.Add(hostRoute(pe, mac, ip)))
		}
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(local), func(i, j int) { local[i], local[j] = local[j], local[i] })
		mac, ip := numberedHost(placeholder)
		for _, shape := range []struct {
			name string
			fec  fec.FEC
		}{{"mac", macFEC(mac)}, {"host", hostFEC(ip)}} {
			b.Run(fmt.Sprintf("%s/routes=%d", shape.name, n), func(b *testing.B) {
				wire, answer := encodedRequest(b, shape.fec), answerer(b, validate.Sources{RIB: view, FIB: fib}, 10, echo.CodeEgress)
				at := bytes.Index(wire, mac[3:])
				if at < 0 {
					b.Fatal("the request lacks the host's number")
				}
				for i := 0; b.Loop(); i++ {
					copy(wire[at:], local[i%len(local)][3:])
					answer(wire)
				}
			})
		}
	}
}
