package probe

import (
	"errors"
	"os"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestNothingIsLostWhileTheAgentIsBehindWithReading(t *testing.T) {
	labtest.RequireNative(t)
	client, err := transport.NewClient(addr("127.0.0.1"))
	labtest.Must(t, err)
	defer client.Close()
	s := &sender{clients: []*transport.Client{client}}
	sent, err := client.Send([]byte("reply"), client.Local())
	labtest.Must(t, err)
	expect := func(when string, after time.Duration, want fate) {
		t.Helper()
		req := &request{sent: sent, deadline: sent.Add(time.Second), outcome: outcome{fate: underWay}}
		s.expire(&batch{timeout: time.Second, pending: []*request{req}}, sent.Add(after))
		if req.fate != want {
			t.Errorf("%s: the fate is %d, want %d", when, req.fate, want)
		}
	}
	expect("in the socket", 2*time.Second, underWay)
	expect("never read", 2*time.Second+maxReadLag, lost)

	buffer := make([]byte, transport.MaxPacket)
	_, err = client.Receive(buffer)
	labtest.Must(t, err)
	expect("with the reader", 2*time.Second, underWay)

	for client.HasUnread() {
		if _, err := client.ReceiveBefore(buffer, time.Now().Add(time.Millisecond)); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal(err)
		}
	}
	expect("all is read", 2*time.Second, lost)
}
