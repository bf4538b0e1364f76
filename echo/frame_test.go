package echo_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
)

var (
	overIPv4 = echo.Datagram{Src: addrPort("192.0.2.1:49152"), Dst: addrPort("127.0.0.1:3503"), TTL: 1, TOS: 0xc0, DontFragment: true, Payload: []byte("odd")}
	overIPv6 = echo.Datagram{Src: addrPort("[2001:db8::1]:49152"), Dst: addrPort("[::ffff:127.0.0.1]:3503"), TTL: 1, TOS: 0xc0, FlowLabel: 0xabcde, Payload: []byte("odd")}

	datagrams = []echo.Datagram{overIPv4, overIPv6, alerting(overIPv4), alerting(overIPv6)}
)

func alerting(d echo.Datagram) echo.Datagram {
	d.RouterAlert = true
	return d
}

func packet(t testing.TB, d echo.Datagram) []byte {
	t.Helper()
	b, err := echo.AppendIP(nil, &d)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// byGopacket builds d, which has no Router Alert, with an independent encoder.
func byGopacket(t *testing.T, d echo.Datagram) []byte {
	t.Helper()
	src, dst := d.Src.Addr().AsSlice(), d.Dst.Addr().AsSlice()
	var ip interface {
		gopacket.NetworkLayer
		gopacket.SerializableLayer
	} = &layers.IPv6{Version: 6, TrafficClass: d.TOS, FlowLabel: d.FlowLabel, HopLimit: d.TTL, NextHeader: layers.IPProtocolUDP, SrcIP: src, DstIP: dst}
	if d.Src.Addr().Is4() {
		ip = &layers.IPv4{Version: 4, TOS: d.TOS, TTL: d.TTL, Flags: layers.IPv4DontFragment, Protocol: layers.IPProtocolUDP, SrcIP: src, DstIP: dst}
	}
	udp, out := &layers.UDP{SrcPort: layers.UDPPort(d.Src.Port()), DstPort: layers.UDPPort(d.Dst.Port())}, gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := errors.Join(udp.SetNetworkLayerForChecksum(ip), gopacket.SerializeLayers(out, options, ip, udp, gopacket.Payload(d.Payload))); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestIPAgreesWithGopacket(t *testing.T) {
	for _, d := range []echo.Datagram{overIPv4, overIPv6} {
		for size := range 40 {
			d.Payload = bytes.Repeat([]byte{0xf0 | byte(size)}, size)
			if got, want := packet(t, d), byGopacket(t, d); !bytes.Equal(got, want) {
				t.Errorf("got %x, want %x", got, want)
			}
		}
	}
}

func TestFramesRoundTrip(t *testing.T) {
	for _, want := range datagrams {
		check := func(frame string, got echo.Datagram, err error) {
			t.Helper()
			if diff := cmp.Diff(want, got, byValue); err != nil || diff != "" {
				t.Errorf("%s: %v (-want +got):\n%s", frame, err, diff)
			}
		}
		ip := packet(t, want)
		if len(ip) != want.HeaderLen()+len(want.Payload) {
			t.Errorf("HeaderLen is %d in %x", want.HeaderLen(), ip)
		}
		got, err := echo.ParseIP(append(ip, 0xee, 0xee), echo.VerifyChecksums)
		check("IP with padding after it", got, err)

		ach, etherType := "10000021", "0800"
		if want.Src.Addr().Is6() {
			ach, etherType = "10000057", "86dd"
		}
		for header, labels := range map[string][]echo.LabelEntry{
			"00064bff":                {{Label: 100, TC: 5, Bottom: true, TTL: 255}},
			"00064001 0000d101" + ach: {{Label: 100, TTL: 1}, {Label: evpn.GAL, Bottom: true, TTL: 1}},
		} {
			frame, _ := echo.AppendMPLS(nil, labels, &want)
			stack, got, err := echo.ParseMPLS(frame, new([echo.MaxLabels]echo.LabelEntry), echo.VerifyChecksums)
			if check("MPLS", got, err); !slices.Equal(stack, labels) || !bytes.Equal(frame, append(unhex(header), ip...)) {
				t.Errorf("%v gives %x and %v", labels, frame, stack)
			}
		}

		frame, _ := echo.AppendVXLAN(nil, echo.VXLAN{VNI: 0xabcdef, Src: mac}, &want)
		header, got, err := echo.ParseVXLAN(frame, echo.VerifyChecksums)
		check("VXLAN", got, err)
		if !bytes.Equal(frame, append(unhex("08000000 abcdef00 0180c200000e 02000000aa01"+etherType), ip...)) ||
			header != (echo.VXLAN{VNI: 0xabcdef, Src: mac, Dst: echo.ProbeMAC}) {
			t.Errorf("got %x and %+v", frame, header)
		}
	}
}

func patched(b []byte, at int, octets ...byte) []byte {
	b = bytes.Clone(b)
	copy(b[at:], octets)
	return b
}

func TestChecksums(t *testing.T) {
	v4, v6 := packet(t, overIPv4), packet(t, overIPv6)
	for _, c := range []struct {
		name     string
		packet   []byte
		accepted echo.Checksums // and by what is more lenient
	}{
		{"none over IPv4", patched(v4, 26, 0, 0), echo.VerifyChecksums},
		{"none in a tunnel over IPv6", patched(patched(v6, 46, 0, 0), 42, 0x12, 0xb5), echo.VerifyChecksums},
		{"pseudo-header only", patched(v4, 26, 0x41, 0x1f), echo.AllowPartialChecksums},
		{"none over IPv6", patched(v6, 46, 0, 0), echo.IgnoreChecksums},
		{"changed payload", patched(v6, 48, 'x'), echo.IgnoreChecksums},
		{"changed TTL", patched(v4, 8, 9), echo.IgnoreChecksums},
	} {
		for sums := range echo.IgnoreChecksums + 1 {
			want := echo.ErrChecksum
			if sums >= c.accepted {
				want = nil
			}
			if _, err := echo.ParseIP(c.packet, sums); !errors.Is(err, want) {
				t.Errorf("%s, mode %d: got %v, want %v", c.name, sums, err, want)
			}
		}
	}
}

func TestBadPackets(t *testing.T) {
	v4, v6 := packet(t, alerting(overIPv4)), packet(t, alerting(overIPv6))
	for _, c := range []struct {
		name   string
		packet []byte
		want   error
	}{
		{"version 5", patched(v4, 0, 0x56), echo.ErrNotUDP},
		{"TCP", patched(v4, 9, 6), echo.ErrNotUDP},
		{"TCP after hop-by-hop", patched(v6, 40, 6), echo.ErrNotUDP},
		{"first fragment", patched(v4, 6, 0x20, 0), echo.ErrFragment},
		{"later fragment", patched(v4, 6, 0, 1), echo.ErrFragment},
		{"first IPv6 fragment", patched(patched(v6, 6, 44), 42, 0, 1), echo.ErrFragment},
		{"later IPv6 fragment", patched(patched(v6, 6, 44), 42, 0, 8), echo.ErrFragment},
		{"header of 16 octets", patched(v4, 0, 0x44), echo.ErrMalformed},
		{"option of length 0", patched(v4, 21, 0), echo.ErrMalformed},
		{"option past its header", patched(v6, 43, 9), echo.ErrMalformed},
		{"UDP length 7", patched(v4, 28, 0, 7), echo.ErrMalformed},
		{"UDP length past the packet", patched(v4, 28, 0, 12), echo.ErrMalformed},
	} {
		if _, err := echo.ParseIP(c.packet, echo.IgnoreChecksums); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
	for _, whole := range [][]byte{v4, v6} {
		for n := range whole {
			if _, err := echo.ParseIP(whole[:n:n], echo.IgnoreChecksums); !errors.Is(err, echo.ErrMalformed) {
				t.Errorf("%x: got %v", whole[:n], err)
			}
		}
	}
}

func TestBadEncapsulation(t *testing.T) {
	ip := packet(t, overIPv4)
	for header, want := range map[string]error{
		"0000d101 10000007": echo.ErrNotUDP,
		"0000d101":          echo.ErrNotUDP,
		"0000d101 10000057": echo.ErrMalformed,
		strings.Repeat("00064001", echo.MaxLabels) + "00064101": echo.ErrMalformed,
	} {
		if _, _, err := echo.ParseMPLS(append(unhex(header), ip...), new([echo.MaxLabels]echo.LabelEntry), echo.VerifyChecksums); !errors.Is(err, want) {
			t.Errorf("MPLS %s: got %v, want %v", header, err, want)
		}
	}
	frame, _ := echo.AppendVXLAN(nil, echo.VXLAN{VNI: 10}, &overIPv4)
	for want, bad := range map[error][]byte{echo.ErrMalformed: patched(frame, 0, 0), echo.ErrNotUDP: patched(frame, 20, 0x08, 0x06)} {
		if _, _, err := echo.ParseVXLAN(bad, echo.VerifyChecksums); !errors.Is(err, want) {
			t.Errorf("VXLAN %x: got %v, want %v", bad, err, want)
		}
	}
	if header, _, err := echo.ParseVXLAN(patched(frame, 0, 0x09), echo.VerifyChecksums); err != nil || !header.Reserved {
		t.Errorf("a reserved flag gives %+v, %v", header, err)
	}
}

func TestFramesWithoutAWireForm(t *testing.T) {
	for name, build := range map[string]func([]byte) ([]byte, error){
		"two families": func(b []byte) ([]byte, error) {
			return echo.AppendVXLAN(b, echo.VXLAN{}, &echo.Datagram{Src: overIPv4.Src, Dst: overIPv6.Dst})
		},
		"long payload": func(b []byte) ([]byte, error) {
			return echo.AppendIP(b, &echo.Datagram{Src: overIPv4.Src, Dst: overIPv4.Dst, Payload: make([]byte, echo.MaxMessageLen+1)})
		},
		"wide VNI":  func(b []byte) ([]byte, error) { return echo.AppendVXLAN(b, echo.VXLAN{VNI: 1 << 24}, &overIPv4) },
		"no labels": func(b []byte) ([]byte, error) { return echo.AppendMPLS(b, nil, &overIPv4) },
		"wide TC":   func(b []byte) ([]byte, error) { return echo.AppendMPLS(b, []echo.LabelEntry{{}, {TC: 8}}, &overIPv4) },
	} {
		if got, err := build([]byte("kept")); err == nil || string(got) != "kept" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestFramesDoNotAllocate(t *testing.T) {
	buf := make([]byte, 0, 256)
	for _, d := range datagrams {
		allocs := testing.AllocsPerRun(10, func() {
			var storage [echo.MaxLabels]echo.LabelEntry
			frame, _ := echo.AppendMPLS(buf, []echo.LabelEntry{{Label: 100}, {Label: evpn.GAL}}, &d)
			_, _, _ = echo.ParseMPLS(frame, &storage, echo.VerifyChecksums)
			frame, _ = echo.AppendVXLAN(buf, echo.VXLAN{VNI: 10}, &d)
			_, _, _ = echo.ParseVXLAN(frame, echo.VerifyChecksums)
			_, _, _ = echo.ParseVXLAN(frame[:len(frame)-1], echo.VerifyChecksums)
		})
		if allocs != 0 {
			t.Errorf("%+v: %v allocations", d, allocs)
		}
	}
}

func FuzzFrames(f *testing.F) {
	for _, d := range datagrams {
		labelled, _ := echo.AppendMPLS(nil, []echo.LabelEntry{{Label: evpn.GAL}}, &d)
		f.Add(packet(f, d))
		f.Add(labelled)
		for framing := range echo.FramingGPE + 1 {
			tunnelled, _ := echo.AppendVXLAN(nil, echo.VXLAN{Framing: framing}, &d)
			f.Add(tunnelled)
		}
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		check := func(d echo.Datagram, err error) {
			if err != nil || len(d.Payload) > 60000 {
				return
			}
			if again, err := echo.ParseIP(packet(t, d), echo.VerifyChecksums); err != nil || !cmp.Equal(d, again, byValue) {
				t.Fatalf("%+v came back as %+v, %v", d, again, err)
			}
		}
		check(echo.ParseIP(frame, echo.IgnoreChecksums))
		_, d, err := echo.ParseMPLS(frame, new([echo.MaxLabels]echo.LabelEntry), echo.IgnoreChecksums)
		check(d, err)
		_, d, err = echo.ParseTunnel(frame, echo.AllowPartialChecksums)
		check(d, err)
	})
}
