package frr

import (
	"context"
	"errors"
	"io"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

type endless struct{}

func (endless) Read(b []byte) (int, error) {
	for i := range b {
		b[i] = 'x'
	}
	return len(b), nil
}

func TestExchange(t *testing.T) {
	for want, answer := range map[string]io.Reader{
		"{}\n":                     iotest.OneByteReader(strings.NewReader("{}\n\x00\x00\x00\x00")),
		`refused with "% Unknown"`: strings.NewReader("% Unknown\n\x00\x00\x00\x02"),
		"the answer broke off":     strings.NewReader("{"),
		"the answer is longer":     endless{},
	} {
		var sent strings.Builder
		got, err := exchange(struct {
			io.Reader
			io.Writer
		}{answer, &sent}, "show x")
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.HasPrefix(string(got), want) || sent.String() != "show x\x00" {
			t.Errorf("sent %q and got %q, want %q", &sent, got, want)
		}
	}
}

func TestAbsentAndStalledDaemons(t *testing.T) {
	client := Client{Dir: labtest.Dir(t)}
	if _, err := client.BGP(t.Context()); !errors.Is(err, ErrNotRunning) {
		t.Errorf("absent: %v", err)
	}
	stalled, err := new(net.ListenConfig).Listen(t.Context(), "unix", filepath.Join(client.Dir, "bgpd.vty"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = stalled.Close() }()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := client.BGP(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("stalled: %v", err)
	}
}
