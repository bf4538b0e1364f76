package validate_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/lab/labtest"
	"github.com/lsp-ping/lsp-ping/validate"
)

// crowdedView has about n routes. The local host's address and the local
// prefix are also in as many other tenants as fit, up to 4,000.
func crowdedView(b *testing.B, n int) *bgpview.View {
	view := newView(b)
	for i := range min(4000, n/4) {
		vni := evpn.VNI(1000 + i)
		labtest.Must(b, view.Add(route(other, vni, evpn.Route{Type: evpn.MACIP, MAC: localMAC, IP: localIP}), route(self, vni, evpn.Route{Type: evpn.IPPrefix, Prefix: localNet})))
	}
	for i := view.Len(); i < n; i++ {
		mac := evpn.MAC{6, 0, 0, byte(i >> 16), byte(i >> 8), byte(i)}
		ip := netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 13: mac[3], mac[4], mac[5]})
		labtest.Must(b, view.Add(route(other, 10, evpn.Route{Type: evpn.MACIP, MAC: mac, IP: ip})))
	}
	return view
}

// BenchmarkAnswer decodes a request, validates it under scope both, and encodes the reply.
func BenchmarkAnswer(b *testing.B) {
	fib, codes := newKernel(b, ""), echo.DefaultCodePoints()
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
				wire, err := codes.Append(nil, newRequest(echo.ScopeBoth, shape.fec))
				labtest.Must(b, err)
				v, at := validate.Validator{Sources: validate.Sources{RIB: view, FIB: fib}}, validate.Arrival{VNI: shape.vni}
				if shape.vni != 0 {
					at.Encapsulation = bgpview.VXLAN
				}
				var request, reply echo.Message
				out := make([]byte, 0, 2048)
				b.ReportAllocs()
				for b.Loop() {
					err = codes.Decode(wire, &request)
					reply.Reset()
					reply.Header, reply.DiagnosisRoom = request.ReplyHeader(0, 0, 0), request.DiagnosisRoom
					v.Validate(&request, &at, &reply)
					if _, errAppend := codes.Append(out, &reply); err != nil || errAppend != nil || reply.ReturnCode != shape.want {
						b.Fatal(err, errAppend, summary(&reply))
					}
				}
			})
		}
	}
}
