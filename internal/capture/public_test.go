package capture_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/capture"
)

// Captures of other implementations are not part of the project.
func TestCapturesOfOtherImplementations(t *testing.T) {
	dir := os.Getenv("LSP_PING_CAPTURES")
	if dir == "" {
		t.Skip("LSP_PING_CAPTURES is not set")
	}
	for file, c := range map[string]struct {
		summary string
		counts  map[string]int // of the messages whose text has the key
	}{
		"tcpdump/lspping-fec-ldp.pcap": {"10 echo messages in 13 packets", map[string]int{
			"ldp-ipv4 prefix=12.1.1.1/32": 5, "100688 (TC 7, TTL 255)": 5, "12.4.4.4:4786 > 127.0.0.1:3503, TTL 64\n": 5,
			"code 3/0": 5, "(Unix epoch)": 10, "2004-06-14T10:17:08.118389Z (Unix epoch)": 2,
		}},
		"tcpdump/lspping-fec-rsvp.pcap": {"10 echo messages in 10 packets", map[string]int{
			"rsvp-ipv4 endpoint=12.1.1.1 tunnel-id=21362 extended-tunnel-id=12.4.4.4 sender=12.4.4.4 lsp-id=16": 5, "code 3/0": 5,
		}},
		"tcpdump/lsp-ping-timestamp.pcap": {"1 echo message in 1 packet", map[string]int{
			"2020-09-18T01:24:11.326312Z\n": 1, "2020-09-18T01:24:11.327528Z\n": 1, "code 3/0": 1,
		}},
		"tcpdump/bgp-encap.pcap": {"0 echo messages and 1 BGP UPDATE in 1 packet", map[string]int{"VNI 101, vxlan": 1}},
		"freertr-echo.pcap": {"16 echo messages in 16 packets", map[string]int{
			"code 0/0: answered, not validated": 8, "127.0.0.1:3503 >": 3, "originator=198.51.100.1": 1,
		}},
	} {
		t.Run(file, func(t *testing.T) {
			var records []capture.Record
			d := collector(&records)
			if err := d.Arguments([]string{filepath.Join(dir, file)}, nil); err != nil || d.Summary.String() != c.summary {
				t.Fatalf("got %v, %v; want %s", d.Summary, err, c.summary)
			}
			for text, want := range c.counts {
				got := 0
				for _, r := range records {
					got += min(strings.Count(r.String(), text), 1)
				}
				if got != want {
					t.Errorf("%d messages have %q, want %d; the first is\n%v", got, text, want, records[0])
				}
			}
		})
	}
}
