package capture_test

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func run(t *testing.T, stdin []byte, program string, args ...string) []byte {
	t.Helper()
	labtest.RequireTool(t, program)
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return out
}

func TestOutputOfOtherTools(t *testing.T) {
	frame := tunnelled(datagram(hostRequest))
	for command, c := range map[string]struct {
		stdin []byte
		want  int
	}{
		"tcpdump -n -r - -x":         {pcap(frame, frame), 2},
		"tcpdump -n -r - -XX":        {pcap(frame, frame), 2},
		"tshark -n -r - -x":          {pcap(frame, frame), 2},
		"tshark -r - -F pcapng -w -": {pcap(frame, frame), 2},
		"od -Ax -tx1z":               {frame, 1},
	} {
		t.Run(command, func(t *testing.T) {
			words := strings.Fields(command)
			records, err := read(run(t, c.stdin, words[0], words[1:]...))
			wantHostRequests(t, records, err, c.want)
		})
	}
}

func asking(f fec.FEC) []byte {
	return plain(datagram(echo.Message{Header: request, FECs: []fec.FEC{f}}))
}

func TestTsharkReadsOurPackets(t *testing.T) {
	overIPv6, alerting := datagram(hostRequest), datagram(hostRequest)
	overIPv6.Src, overIPv6.Dst, overIPv6.RouterAlert = addrPort("[2001:db8::1]:49152"), addrPort("[::1]:3503"), true
	alerting.RouterAlert = true
	// tshark 4.0 loses its place in a DDMAP that has both a multipath set and a FEC change.
	split := transit
	split.Downstreams = append(slices.Clone(transit.Downstreams), transit.Downstreams[0])
	split.Downstreams[0].Changes, split.Downstreams[2].Multipath = nil, echo.Multipath{}
	pe1, pe2 := addr("192.0.2.1"), addr("192.0.2.2")
	cases := []struct {
		frame       []byte
		field, want string
	}{
		{tunnelled(datagram(hostRequest)), "vxlan.vni", "10"},
		{labelled(overIPv6), "ipv6.opt.router_alert", "69"},
		{plain(alerting), "ip.opt.ra", "0"},
		{labelled(datagram(withOptions)), "mpls.label", "100,13"},
		{plain(datagram(withOptions)), "mpls_echo.tlv.reply.tos", "192"},
		{plain(datagram(diagnosed)), "mpls_echo.return_code", "4"},
		{plain(datagram(split)), "mpls_echo.subtlv.label", "200,3,200,3"},
		{plain(datagram(split)), "mpls_echo.tlv.ddstlv_map_mp.mask", "74000000"},
		{plain(datagram(split)), "mpls_echo.tlv.fec.ldp_ipv4", "192.0.2.2"},
		{plain(datagram(split)), "mpls_echo.tlv.ds_map.mp_label", "300"},
		{asking(ldp), "mpls_echo.tlv.fec.ldp_ipv4", "192.0.2.2"},
		{asking(fec.LDP(prefix("2001:db8::2/128"))), "mpls_echo.tlv.fec.ldp_ipv6", "2001:db8::2"},
		{asking(fec.VPN(rd, prefix("203.0.113.0/24"))), "mpls_echo.tlv.fec.vpn_ipv4", "203.0.113.0"},
		{asking(fec.BGP(ldp.Prefix)), "mpls_echo.tlv.fec.bgp_ipv4", "192.0.2.2"},
		{asking(fec.Generic(ldp.Prefix)), "mpls_echo.tlv.fec.gen_ipv4", "192.0.2.2"},
		{asking(fec.SR(ldp.Prefix, fec.ProtocolISIS)), "mpls_echo.tlv.fec.igp_protocol", "2"},
		{asking(fec.FEC{Type: fec.TypeNil, Label: 16001}), "mpls_echo.tlv.fec.nil_label", "16001"},
		{asking(fec.FEC{Type: fec.TypeRSVPv4, IP: pe2, RSVP: fec.RSVP{TunnelID: 7, Sender: pe1}}), "mpls_echo.tlv.fec.rsvp_ip_tun_id", "7"},
		{asking(fec.FEC{Type: fec.TypePW128v4, Pseudowire: fec.Pseudowire{Sender: pe1, Remote: pe2, ID: 9, Type: 5}}), "mpls_echo.tlv.fec.l2cid_vcid", "9"},
		{asking(fec.FEC{Type: fec.TypeAdjacency, Protocol: fec.ProtocolOSPF, Adjacency: fec.Adjacency{Type: fec.AdjacencyIPv4, Local: pe1, Remote: pe2}}),
			"mpls_echo.tlv.fec.igp_adj_remote_id.ipv4", "192.0.2.2"},
		{plain(datagram(echo.Message{Header: request, FECs: []fec.FEC{ldp}, Pad: echo.Pad{Size: 7, Action: echo.PadDrop, Unaligned: true}})),
			"mpls_echo.tlv.pad_action", "1"},
	}
	args := []string{"-n", "-r", "-", "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-T", "json", "-e", "_ws.expert.message"}
	var frames [][]byte
	for _, c := range cases {
		frames, args = append(frames, c.frame), append(args, "-e", c.field)
	}
	var packets []struct {
		Source struct{ Layers map[string][]string } `json:"_source"`
	}
	if err := json.Unmarshal(run(t, pcap(frames...), "tshark", args...), &packets); err != nil || len(packets) != len(cases) {
		t.Fatalf("tshark read %d packets, %v", len(packets), err)
	}
	for i, c := range cases {
		fields := packets[i].Source.Layers
		if diff := cmp.Diff(c.want, strings.Join(fields[c.field], ",")); diff != "" {
			t.Errorf("%s (-want +got):\n%s", c.field, diff)
		}
		for _, complaint := range fields["_ws.expert.message"] {
			// RFC 8029 demands the IP TTL of 1 that tshark remarks on.
			if !strings.Contains(complaint, `"Time To Live" only 1`) {
				t.Errorf("packet %d (%s): %s", i+1, c.field, complaint)
			}
		}
	}
}
