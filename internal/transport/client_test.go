package transport

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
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

// While the send queue is over half full, each timestamp makes Go's poller call the socket "not pollable".
func TestAClientHearsEveryReplyBehindASlowLink(t *testing.T) {
	const count = 200
	labtest.InNamespace(t, func(ns *lab.Namespace) {
		labtest.Shell(t, ns, "tc qdisc add dev lo root tbf rate 4mbit burst 5000 limit 10000000")
		client, err := NewClient(netip.MustParseAddr("127.0.0.1"))
		labtest.Must(t, err)
		defer client.Close()
		defer time.AfterFunc(labtest.Patience, func() { _ = client.Close() }).Stop()
		labtest.Must(t, client.conn.SetWriteBuffer(100_000)) // as under Linux's usual wmem_max
		sent := make(chan error, 1)
		go func() {
			var err error
			for i := 0; i < count && err == nil; i++ {
				_, err = client.Send(make([]byte, 1400), client.Local())
				time.Sleep(200 * time.Microsecond)
			}
			sent <- err
		}()
		for i := range count {
			if _, err := client.Receive(make([]byte, MaxPacket)); err != nil {
				t.Fatalf("after %d of %d: %v; sending: %v", i, count, err, <-sent)
			}
		}
	})
}

func TestAClientOnAnyAddressKeepsItsSource(t *testing.T) {
	labtest.InNamespace(t, func(*lab.Namespace) {
		source, other := netip.MustParseAddr("127.0.0.2"), netip.MustParseAddr("127.0.0.3")
		client, err := OpenClient(Endpoint{Source: source, AnyAddress: true})
		labtest.Must(t, err)
		defer client.Close()
		_, err = client.Send([]byte("request"), netip.AddrPortFrom(other, client.Local().Port()))
		labtest.Must(t, err)
		if d, err := client.Receive(make([]byte, MaxPacket)); err != nil || d.Fault != NoFault || d.From != client.Local() {
			t.Errorf("got %+v, %v", d, err)
		}
		_, err = OpenClient(Endpoint{Source: netip.MustParseAddr("192.0.2.1"), AnyAddress: true})
		if !errors.Is(err, ErrNotLocal) {
			t.Errorf("with another host's address: %v", err)
		}
		if chosen, err := SourceFor(other); err != nil || !chosen.IsLoopback() {
			t.Errorf("the source towards %s is %s, %v", other, chosen, err)
		}
	})
}
