package transport

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func listenOnLoopback(t *testing.T) (*Port, netip.AddrPort) {
	t.Helper()
	labtest.RequireNative(t)
	port, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"))
	labtest.Must(t, err)
	t.Cleanup(func() { _ = port.Close() })
	return port, port.Local()
}

func TestABatchLeavesByItsOriginsAndPassesOverARefusal(t *testing.T) {
	labtest.InNamespace(t, func(ns *lab.Namespace) {
		labtest.Shell(t, ns, `
			ip address add 192.0.2.1/32 dev lo; ip address add 192.0.2.2/32 dev lo
			ip address add 2001:db8::1/128 dev lo nodad; ip address add 2001:db8::2/128 dev lo nodad`)
		for _, addresses := range [][3]string{
			{"192.0.2.1", "192.0.2.2", "198.51.100.1"}, {"2001:db8::1", "2001:db8::2", "2001:db8:1::1"},
		} {
			first, second := netip.MustParseAddr(addresses[0]), netip.MustParseAddr(addresses[1])
			port, err := Listen(netip.AddrPortFrom(unspecified(first), 0))
			labtest.Must(t, err)
			defer port.Close()
			to := netip.AddrPortFrom(first, port.Local().Port())
			outbox := port.NewOutbox()
			outbox.Queue([]byte("a"), Origin{Source: second, TOS: 0x20}, to)
			outbox.Queue([]byte("unroutable"), Origin{}, netip.AddrPortFrom(netip.MustParseAddr(addresses[2]), 9))
			outbox.Queue([]byte("b"), Origin{Source: first}, to)
			if failed, cause := outbox.Flush(); failed != 1 || cause == nil {
				t.Fatalf("%d failed: %v", failed, cause)
			}
			var sources []netip.Addr
			for len(sources) < 2 {
				packets, err := port.Read()
				labtest.Must(t, err)
				for _, p := range packets {
					sources = append(sources, p.From.Addr())
					if p.To != first || p.Link != 1 || time.Since(p.Time).Abs() > labtest.Patience {
						t.Errorf("got %+v", p)
					}
				}
			}
			if !slices.Equal(sources, []netip.Addr{second, first}) {
				t.Errorf("they came from %v", sources)
			}
		}
	})
}

func TestCloseEndsAReadAndFreesThePort(t *testing.T) {
	port, local := listenOnLoopback(t)
	if _, err := Listen(local); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a second listener got %v", err)
	}
	ended := make(chan error)
	go func() {
		_, err := port.Read()
		ended <- err
	}()
	labtest.Must(t, port.Close())
	for _, err := range []error{<-ended, port.Send([]byte("late"), Origin{}, local)} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
	again, err := Listen(local)
	labtest.Must(t, err)
	labtest.Must(t, again.Close())
}
