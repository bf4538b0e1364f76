package echo_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/echo"
)

const numberedHex = "05dc0100 c6336402 c6336402 "

// faults are TLVs that make a request malformed.
var faults = []struct{ tlvs, cause string }{
	{ldpHex + "0003", "left over"},
	{ldpHex + "00030008 01000000", "longer than what holds it"},
	{"00010008 00010005 c0000201", "longer than what holds it"},
	{"0001000c 00010005 c0000201 21000000", "prefix length"},
	{"00010088" + strings.Repeat("00100004 00000000", 17), "more than 16 FECs"},
	{ldpHex + ldpHex, "repeated"},
	{ldpHex + "fbfd0004 01000000 fbfd0004 02000000", "repeated"},
	{ldpHex + "fbfd0001 01000000", "not 4 octets"},
	{ldpHex + "000a0000", "not 4 octets"},
	{ldpHex + "00030000", "no action"},
	{ldpHex + "80030005 c0000201 00000000", "Egress"},
	{ldpHex + "000b0008 00020004 c0000201", "P2MP"},
	{ldpHex + "fbfc0004 00010000", "not 8 octets"},
	{ldpHex + "fbfc0008 00010000 40000000 fbfc0008 00010000 80000000", "same FEC type"},
	{ldpHex + "00090004 00010008", "longer than what holds it"},
	{ldpHex + "00070008 01000000 c0000201", "interface addresses"},
	{ldpHex + "0007000e 01000000 c0000201 c0000201 00010000", "label stack"},
	{ldpHex + "00140010 05dc0900 c6336402 c6336402 00000000", "address type"},
	{ldpHex + "00140010" + numberedHex + "00000004", "do not add up"},
	{ldpHex + "00140014" + numberedHex + "00000000 00020000", "do not add up"},
	{ldpHex + "00140018" + numberedHex + "00000008 00010004 08000800", "do not add up"},
	{ldpHex + "0014001c" + numberedHex + "0000000c 00010008 04000400 7f000001", "multipath"},
	{ldpHex + "00140018" + numberedHex + "00000008 00030004 01000000", "push has no FEC"},
	{ldpHex + "00020054" + numberedHex + "00000000" + strings.Repeat("00064003", 17), "label stack"},
	{ldpHex + strings.Repeat("00020010"+numberedHex+"00000000", echo.MaxDownstreams+1), "more than one downstream"},
	{ldpHex + strings.Repeat("9c400000", echo.MaxTLVs+1), "more than 64"},
}

func TestMalformedRequestsKeepTheirHeader(t *testing.T) {
	check := func(wire, cause string) {
		t.Helper()
		var m echo.Message
		err := codes.Decode(unhex(wire), &m)
		if !errors.Is(err, echo.ErrMalformed) || !strings.Contains(err.Error(), cause) || m.Header != request {
			t.Errorf("%s: got %v and %+v; want an error about %q", wire, err, m.Header, cause)
		}
	}
	for _, c := range faults {
		check(requestHex+c.tlvs, c.cause)
	}
	check(requestHex, "no FEC")
	check(requestHex+"00010000", "no FEC")
	check("0002"+requestHex[4:]+ldpHex, "version")
}

func TestShortMessageIsNotAnswerable(t *testing.T) {
	err := codes.Decode(unhex(requestHex)[:echo.HeaderLen-1], new(echo.Message))
	if !errors.Is(err, echo.ErrShort) || errors.Is(err, echo.ErrMalformed) {
		t.Errorf("got %v", err)
	}
}

func TestFaultyRepliesKeepTheirVerdict(t *testing.T) {
	for _, c := range faults {
		m := decode(t, unhex(replyHex+"00050004 00007ed9"+c.tlvs))
		if m.Header != reply || m.Vendor != 32473 || m.Flaw == nil || len(m.NotUnderstood) > 0 {
			t.Errorf("%s: got %+v", c.tlvs, m)
		}
	}
}

func TestReplyIsReadPastAFaultyTLV(t *testing.T) {
	// A peer that copies unknown TLVs returns the room that was offered.
	m := decode(t, unhex(replyHex+"fbfe000c 00000000 00000000 00000000"+ldpHex))
	if m.HasDiagnosis() || len(m.Unknown) != 1 || !cmp.Equal(m.FECs, ldp, byValue) {
		t.Errorf("got %+v", m)
	}
}

func TestUnknownScopeIsServedAsBoth(t *testing.T) {
	if m := decode(t, unhex(requestHex+ldpHex+"fbfd0004 07000000")); m.Scope != echo.ScopeBoth {
		t.Errorf("got %v", m.Scope)
	}
}

var refusals = []struct{ name, tlvs, errored string }{
	{"mandatory TLV", ldpHex + "000f0004 00000009 9c400000", "000f0004 00000009"},
	{"last mandatory type", ldpHex + "7fff0001 01000000 80000000", "7fff0001 01000000"},
	{"mandatory FEC", "00010014 00630001 09000000 00010005 c0000201 20000000", "00010008 00630001 09000000"},
	{"nothing but optional FECs", "00010004 9c400000", "00010004 9c400000"},
	{"bit for no field", ldpHex + "fbfc0008 00010000 20000000", "fbfc0008 00010000 20000000"},
	{"bit for an unknown FEC", ldpHex + "fbfc0008 9c400000 80000000", "fbfc0008 9c400000 80000000"},
	{"nothing to look up", "fbfc0008 00010000 80000000" + ldpHex, "fbfc0008 00010000 80000000"},
	{"mandatory sub-TLV of a DDMAP", ldpHex + "00140014" + numberedHex + "00000004 00090000", "00140014" + numberedHex + "00000004 00090000"},
	{"non-IP DDMAP", ldpHex + "00140010 05dc0500 00000001 00000002 00000000", "00140010 05dc0500 00000001 00000002 00000000"},
}

func TestNotUnderstood(t *testing.T) {
	for _, c := range refusals {
		m := decode(t, unhex(requestHex+c.tlvs))
		wire := encode(t, &echo.Message{Header: reply, Errored: m.NotUnderstood})
		if got := wire[min(len(wire), echo.HeaderLen+4):]; !bytes.Equal(got, unhex(c.errored)) {
			t.Errorf("%s: the errored TLVs are %x, want %s", c.name, got, c.errored)
		}
	}
}

// everyMessage returns the sound and the faulty messages of all tables.
func everyMessage() [][]byte {
	var all [][]byte
	for _, c := range messages {
		all = append(all, unhex(c.wire))
	}
	for _, c := range faults {
		all = append(all, unhex(requestHex+c.tlvs), unhex(replyHex+c.tlvs))
	}
	for _, c := range refusals {
		all = append(all, unhex(requestHex+c.tlvs))
	}
	return all
}

func TestMessagesDoNotAllocate(t *testing.T) {
	var m echo.Message
	buf := make([]byte, 0, 4096)
	for _, wire := range everyMessage() {
		allocs := testing.AllocsPerRun(10, func() {
			if err := codes.Decode(wire, &m); !errors.Is(err, echo.ErrMalformed) {
				_, _ = codes.Append(buf, &m)
			}
		})
		if allocs != 0 {
			t.Errorf("%x: %v allocations", wire, allocs)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, wire := range everyMessage() {
		f.Add(wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var m echo.Message
		if len(wire) > 4096 || codes.Decode(wire, &m) != nil {
			return
		}
		for _, d := range m.Downstreams {
			if n := len(d.Multipath.AppendAddresses(nil)) + len(d.Multipath.AppendLabels(nil)); n > echo.MaxMultipath {
				t.Fatalf("a multipath set has %d members", n)
			}
		}
		if m.Flaw != nil || len(m.Unknown) > echo.MaxTLVs-echo.MaxFECs {
			return
		}
		first := encode(t, &m)
		if second := encode(t, decode(t, first)); !bytes.Equal(first, second) {
			t.Fatalf("%x came back as %x", first, second)
		}
	})
}
