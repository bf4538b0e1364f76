package capture

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
)

func TestBigEndianPcapngWithRareBlocks(t *testing.T) {
	file, err := hex.DecodeString(strings.Join(strings.Fields(`
		0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c
		00000001 00000028 0065 0000 00040000  0009 0001 82000000  000e 0008 0000000000000064  00000028
		00000bad 00000010 01020304 00000010
		00000003 00000014 00000003 aabbcc00 00000014
		00000002 00000024 0000 0007 00000000 00000005 00000001 00000001 dd000000 00000024`), ""))
	if err != nil {
		t.Fatal(err)
	}
	next, err := openPcapng(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []stored{
		{link: layers.LinkTypeRaw, data: []byte{0xaa, 0xbb, 0xcc}},
		{link: layers.LinkTypeRaw, time: time.Unix(101, 25e7), data: []byte{0xdd}},
	} {
		if got, err := next(); err != nil || got.link != want.link || !got.time.Equal(want.time) || !bytes.Equal(got.data, want.data) {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	if _, err := next(); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
	for cut := 1; cut < 36; cut++ {
		next, _ := openPcapng(bytes.NewReader(file[:len(file)-cut]))
		_, _ = next() // The first packet is whole.
		if _, err := next(); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("without the last %d octets: %v", cut, err)
		}
	}
}
