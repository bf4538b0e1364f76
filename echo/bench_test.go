package echo_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
)

func hostRequest(b *testing.B) []byte {
	m := asking(fec.FEC{Type: fec.TypeEVPNMAC, IP: addr("203.0.113.12"), Wild: fec.FieldRD | fec.FieldESI | fec.FieldMAC})
	m.DiagnosisRoom = echo.DefaultDiagnosisRoom
	return encode(b, &m)
}

func BenchmarkDecodeRequest(b *testing.B) {
	wire := hostRequest(b)
	var m echo.Message
	b.ReportAllocs()
	for b.Loop() {
		if err := codes.Decode(wire, &m); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkAppendReply(b *testing.B) {
	m := echo.Message{Header: reply, DiagnosisRoom: echo.DefaultDiagnosisRoom, Diagnosis: echo.Diagnosis{Matches: longDiagnosis().Matches[:1]}}
	buf := make([]byte, 0, 1500)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := codes.Append(buf, &m); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkParseVXLAN(b *testing.B) {
	d := overIPv4
	d.Payload = hostRequest(b)
	frame, _ := echo.AppendVXLAN(nil, echo.VXLAN{VNI: 10}, &d)
	b.ReportAllocs()
	for b.Loop() {
		if _, _, err := echo.ParseVXLAN(frame, echo.VerifyChecksums); err != nil {
			b.Fatal(err)
		}
	}
}
