package echo_test

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

const innerEthernetHex = "0180c200000e 02000000aa01 0800"

func TestFramings(t *testing.T) {
	ethernet := func(f echo.Framing) echo.VXLAN { return echo.VXLAN{Framing: f, VNI: 10, Dst: echo.ProbeMAC, Src: mac} }
	for _, c := range []struct {
		name     string
		header   echo.VXLAN
		inner    echo.Datagram
		wire     string
		readOnly bool
	}{
		{"VXLAN", ethernet(echo.FramingVXLAN), overIPv4, "08000000 00000a00" + innerEthernetHex, false},
		{"Geneve", ethernet(echo.FramingGeneve), overIPv4, "00006558 00000a00" + innerEthernetHex, false},
		{"GPE with IPv4", echo.VXLAN{Framing: echo.FramingGPE, VNI: 10}, overIPv4, "0c000001 00000a00", false},
		{"GPE with IPv6", echo.VXLAN{Framing: echo.FramingGPE, VNI: 10}, overIPv6, "0c000002 00000a00", false},
		{"GPE with Ethernet", ethernet(echo.FramingGPE), overIPv4, "0c000003 00000a00" + innerEthernetHex, true},
		{"Geneve with IP", echo.VXLAN{Framing: echo.FramingGeneve, VNI: 10}, overIPv4, "00000800 00000a00", true},
		{"Geneve options", ethernet(echo.FramingGeneve), overIPv4, "01006558 00000a00 01020300" + innerEthernetHex, true},
	} {
		want := append(unhex(c.wire), packet(t, c.inner)...)
		if got, err := echo.AppendVXLAN(nil, c.header, &c.inner); !c.readOnly && (err != nil || !bytes.Equal(got, want)) {
			t.Errorf("%s: encoded as %x, %v", c.name, got, err)
		}
		header, inner, err := echo.ParseTunnel(want, echo.VerifyChecksums)
		if err != nil || header != c.header || !cmp.Equal(inner, c.inner, byValue) {
			t.Errorf("%s: decoded as %+v, %+v, %v", c.name, header, inner, err)
		}
	}
	for wire, want := range map[string]error{"3f006558 00000a00": echo.ErrMalformed, "0c000004 00000a00": echo.ErrNotUDP} {
		if _, _, err := echo.ParseTunnel(unhex(wire), echo.VerifyChecksums); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", wire, err, want)
		}
	}
}

func TestTsharkReadsEachFraming(t *testing.T) {
	labtest.RequireTool(t, "text2pcap", "tshark")
	inner := overIPv4
	inner.Payload = unhex(requestHex + ldpHex)
	var dump strings.Builder
	for framing, port := range []uint16{echo.VXLANPort, echo.GenevePort, echo.GPEPort} {
		frame, err := echo.AppendVXLAN(nil, echo.VXLAN{Framing: echo.Framing(framing), VNI: 10, Src: mac}, &inner)
		labtest.Must(t, err)
		outer := echo.Datagram{Src: inner.Src, Dst: addrPort(fmt.Sprint("192.0.2.2:", port)), TTL: 64, Payload: frame}
		fmt.Fprintf(&dump, "0000 % x\n", packet(t, outer))
	}
	tshark := exec.CommandContext(t.Context(), "sh", "-c",
		"text2pcap -q -l 101 - - | tshark -n -r - -T fields -e vxlan.vni -e geneve.vni -e vxlan.next_proto -e mpls_echo.sequence")
	tshark.Stdin = strings.NewReader(dump.String())
	got, err := tshark.Output()
	if want := "10\t\t\t1\n\t0x00000a\t\t1\n10\t\t1\t1\n"; err != nil || string(got) != want {
		t.Errorf("tshark says %q, %v; want %q", got, err, want)
	}
}
