package transport

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestAClientHearsErrorsAndRepliesBetweenItsTimestamps(t *testing.T) {
	closed, nobody := listenOnLoopback(t)
	client, err := NewClient(netip.MustParseAddr("127.0.0.1"))
	labtest.Must(t, err)
	defer client.Close()
	labtest.Must(t, closed.Close())
	for _, c := range []struct {
		to   netip.AddrPort
		want Fault
	}{{client.Local(), NoFault}, {nobody, PortUnreachable}, {client.Local(), NoFault}} {
		sent, err := client.Send([]byte("request"), c.to)
		labtest.Must(t, err)
		d, err := client.Receive(make([]byte, MaxPacket))
		labtest.Must(t, err)
		if d.Fault != c.want || string(d.Data) != "request" || d.LastSent.Before(sent) || d.LastSent.After(d.Time) {
			t.Errorf("sent to %s at %v: %+v", c.to, sent, d)
		}
	}
}
