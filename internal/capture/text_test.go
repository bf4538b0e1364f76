package capture_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
)

var (
	diagnosed = echo.Message{Header: reply, DiagnosisRoom: 512, Diagnosis: echo.Diagnosis{
		Planes: echo.PlaneControl | echo.PlaneData, Flags: echo.DiagnosisBGPStale, MatchCount: 1,
		Findings: []echo.Finding{{Code: []byte("port-down"), Message: []byte("\"é\" \x1b[2J\n\u009b\u202e\xff"), Next: []byte("ip link show eth1")}},
		Matches: []echo.Match{{
			FEC: fec.VPN(rd, prefix("203.0.113.0/24")), LabelKind: echo.LabelKindVNI, Label: 10, Label2: 100,
			NextHop: addr("192.0.2.2"), RouterMAC: mac, Own: true, Stale: true, Device: []byte("eth1\r"),
		}},
		Reports: []echo.Report{{
			Prefix: prefix("203.0.113.0/24"), RD: rd, HasRD: true, Reporter: addr("198.51.100.1"), ASN: 65001, Reason: 7, Registry: echo.RegistryEVPN, Time: when,
		}},
	}}
	withOptions = echo.Message{
		Header: request, FECs: []fec.FEC{ldp}, Egress: addr("192.0.2.2"), Vendor: 32473, HasReplyTOS: true, ReplyTOS: 0xc0,
		Responder: echo.Responder{Address: addr("192.0.2.2"), Node: true}, Jitter: 200 * time.Millisecond,
		Pad: echo.Pad{Size: 8, Action: echo.PadCopy}, Unknown: []echo.TLV{{Type: 15, Value: []byte{0, 0, 0, 9}}},
	}
	transit = echo.Message{
		Header:    request.ReplyHeader(echo.CodeSeeDownstream, 0, request.Sent),
		Interface: echo.InterfaceStack{Address: addr("192.0.2.9"), Index: 4, Labels: []echo.LabelEntry{{Label: 100, Bottom: true, TTL: 1}}},
		Errored:   []echo.TLV{{Type: echo.TLVJitter, Value: []byte{0, 0, 0, 1}}},
		Downstreams: []echo.Downstream{
			{
				MTU: 1500, Address: addr("198.51.100.6"), Interface: addr("198.51.100.6"), ReturnCode: echo.CodeFECChange,
				Labels:    []echo.DownstreamLabel{{Label: 200, Protocol: echo.ProtocolLDP}, {Label: 3, Protocol: echo.ProtocolBGP}},
				Multipath: echo.Multipath{Type: echo.MultipathAddressMask, Data: unhex("7f000000 74000000")},
				Changes:   []echo.FECChange{{Operation: echo.FECPush, Peer: addr("192.0.2.7"), FEC: ldp}},
			},
			{Legacy: true, MTU: 9000, Address: addr("198.51.100.10"), Interface: addr("198.51.100.10"), Labels: []echo.DownstreamLabel{{Label: 300}}},
		},
	}
)

func everything() []byte {
	return pcap(tunnelled(datagram(hostRequest)), plain(datagram(diagnosed)), labelled(datagram(withOptions)), plain(datagram(transit)))
}

func TestTextAndJSON(t *testing.T) {
	records := must(read(everything()))
	var text, lines strings.Builder
	for _, r := range records {
		text.WriteString(r.String())
		must(0, json.NewEncoder(&lines).Encode(r))
	}
	for path, got := range map[string]string{"testdata/everything.txt": text.String(), "testdata/everything.jsonl": lines.String()} {
		if diff := cmp.Diff(string(must(os.ReadFile(path))), got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", path, diff)
		}
	}
}
