package message

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
)

var (
	captureNames = []string{"plain-ibgp", "rr-client", "addpath", "labeled-unicast"}
	shortNames   = map[Family]string{IPv4Unicast: "ipv4", IPv4VPN: "vpnv4", IPv6VPN: "vpnv6", EVPN: "evpn", IPv4Labeled: "ipv4-lu"}
)

func captureLines(t testing.TB, file string) []string {
	text, err := os.ReadFile(filepath.Join("..", "testdata", "frr", file))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

func TestFRRCaptures(t *testing.T) {
	rawLabel := regexp.MustCompile(` \(0x\w+\)`)
	for _, name := range captureNames {
		var opts Options
		if name == "addpath" {
			opts.AddPath = Families()
		}
		wanted := captureLines(t, name+".txt")
		for i, line := range captureLines(t, name+".hex") {
			m, err := Parse(unhex(line), opts)
			if err != nil {
				t.Fatalf("%s:%d: %v", name, i+1, err)
			}
			want := strings.ReplaceAll(rawLabel.ReplaceAllString(wanted[i], ""), "::ffff:c000:201", "::ffff:192.0.2.1")
			if got := summarize(m); got != want {
				t.Errorf("%s:%d:\n got %s\nwant %s", name, i+1, got, want)
			}
		}
	}
}

func summarize(m Message) string {
	switch m := m.(type) {
	case *Open:
		var codes []int
		for _, c := range m.capabilities() {
			codes = append(codes, int(c.Code))
		}
		slices.Sort(codes)
		text := "OPEN capabilities " + strings.ReplaceAll(fmt.Sprint(slices.Compact(codes)), " ", ", ") + "; add-path (1 receive, 3 both)"
		for _, family := range []Family{IPv4Unicast, IPv4Labeled, IPv4VPN, IPv6VPN, EVPN} {
			if i := slices.IndexFunc(m.AddPath, func(a AddPath) bool { return a.Family == family }); i >= 0 {
				text += fmt.Sprintf(" %s=%d", shortNames[family], bit[byte](m.AddPath[i].Receive, 1)|bit[byte](m.AddPath[i].Send, 2))
			}
		}
		return text
	case *Update:
		return summarizeUpdate(m)
	}
	return "KEEPALIVE"
}

func summarizeUpdate(u *Update) string {
	if family, ok := u.EndOfRIB(); ok {
		return shortNames[family] + " End-of-RIB"
	}
	if len(u.Faults) > 0 {
		return fmt.Sprint(u.Faults)
	}
	if len(u.Unreach) > 0 {
		return shortNames[u.Unreach[0].Family] + " withdraw " + summarizeRun(&u.Unreach[0])
	}
	run := &u.Reach[0]
	return fmt.Sprintf("%s %s, next hop %v", shortNames[run.Family], summarizeRun(run), run.NextHop) +
		when(u.Attributes.OriginatorID.IsValid(), ", reflected")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func summarizeRun(run *NLRI) string {
	var routes []string
	add := func(pathID uint32, text string, err error) {
		routes = append(routes, when(run.AddPath, fmt.Sprintf("path-id %d ", pathID))+text+when(err != nil, " (malformed)"))
	}
	if run.Family == EVPN {
		for r, err := range run.EVPNRoutes() {
			add(r.PathID, summarizeEVPN(r.Route), err)
		}
		return strings.Join(routes, "; ")
	}
	for r, err := range run.Prefixes() {
		add(r.PathID, when(run.Family != IPv4Unicast, fmt.Sprintf("label %d ", r.Label))+
			when(!r.RD.IsZero(), "RD "+r.RD.String()+" ")+r.Prefix.String(), err)
	}
	return strings.Join(routes, "; ")
}

func summarizeEVPN(r evpn.Route) string {
	hasOrigin := r.Type == evpn.InclusiveMulticast || r.Type == evpn.EthernetSegment
	return fmt.Sprintf("type %d RD %v", r.Type, r.RD) +
		when(r.Type == evpn.MACIP, " MAC "+r.MAC.String()+when(r.IP.IsValid(), " IP "+r.IP.String())) +
		when(!r.ESI.IsZero(), fmt.Sprintf(" ESI %x", r.ESI[:])) +
		when(r.Type == evpn.EthernetAD, fmt.Sprintf(" tag %d", r.Tag)) +
		when(r.Prefix.IsValid(), " "+r.Prefix.String()) +
		when(hasOrigin, " origin "+r.IP.String()) +
		when(!hasOrigin, fmt.Sprintf(" VNI %d", r.Label1)+when(r.HasLabel2, fmt.Sprintf("+%d", r.Label2)))
}

func TestPublicCapture(t *testing.T) {
	dir := os.Getenv("LSP_PING_CAPTURES")
	if dir == "" {
		t.Skip("LSP_PING_CAPTURES is not set")
	}
	file, err := os.ReadFile(filepath.Join(dir, "tcpdump", "bgp-encap.pcap"))
	if err != nil {
		t.Fatal(err)
	}
	m, err := NewReader(bytes.NewReader(file[bytes.LastIndex(file, []byte(marker)):])).Read(Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := summarize(m), "evpn type 2 RD 4.4.4.4:4 MAC 02:06:0a:0e:fa:f3 VNI 101, next hop 4.4.4.4"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	communities := m.(*Update).Attributes.ExtendedCommunities
	target, _ := communities[0].RouteTarget()
	if tunnel, _ := communities[1].Encapsulation(); target.String() != "65000:101" || tunnel != TunnelVXLAN {
		t.Errorf("route target %v, tunnel type %d", target, tunnel)
	}
}
