package echo_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
)

// A request for a host of which only the address is known, and its answer.
func Example() {
	codes := echo.DefaultCodePoints()
	wire, err := codes.Append(nil, &echo.Message{
		Header: echo.Header{Type: echo.Request, ReplyMode: echo.ReplyUDP, Sequence: 1, Sent: echo.NewTimestamp(time.Now())},
		FECs: []fec.FEC{{
			Type: fec.TypeEVPNMAC,
			IP:   netip.MustParseAddr("203.0.113.12"),
			Wild: fec.FieldRD | fec.FieldTag | fec.FieldESI | fec.FieldMAC,
		}},
		Scope:         echo.ScopeData,
		DiagnosisRoom: echo.DefaultDiagnosisRoom,
	})
	if err != nil {
		log.Fatal(err)
	}

	var request, reply echo.Message
	if err := codes.Decode(wire, &request); err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.FECs[0], "in scope", request.Scope)

	reply.Header = request.ReplyHeader(echo.CodeNoMapping, 1, echo.NewTimestamp(time.Now()))
	reply.DiagnosisRoom = request.DiagnosisRoom
	reply.Diagnosis.Findings = []echo.Finding{{Code: []byte("neighbor-missing")}}
	if wire, err = codes.Append(nil, &reply); err != nil {
		log.Fatal(err)
	}

	var answer echo.Message
	if err := codes.Decode(wire, &answer); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %q\n", answer.ReturnCode, answer.Diagnosis.Findings[0].Code)
	// Output:
	// evpn-mac rd=* tag=* esi=* mac=* ip=203.0.113.12 in scope data
	// no mapping for the FEC: "neighbor-missing"
}

func ExampleAppendVXLAN() {
	frame, err := echo.AppendVXLAN(nil, echo.VXLAN{VNI: 10}, &echo.Datagram{
		Src: netip.MustParseAddrPort("192.0.2.1:49152"),
		Dst: netip.MustParseAddrPort("127.0.0.1:3503"),
		TTL: 1,
	})
	if err != nil {
		log.Fatal(err)
	}
	header, inner, err := echo.ParseVXLAN(frame, echo.VerifyChecksums)
	fmt.Println(header.VNI, header.Dst, inner.Dst, err)
	// Output: 10 01:80:c2:00:00:0e 127.0.0.1:3503 <nil>
}
