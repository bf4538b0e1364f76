package transport

import (
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/lab/labtest"
)

func listenOnLoopback(t *testing.T) (*Port, netip.AddrPort) {
	t.Helper()
	port, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"))
	labtest.Must(t, err)
	t.Cleanup(func() { labtest.Must(t, port.Close()) })
	name, err := unix.Getsockname(port.socket.socket)
	labtest.Must(t, err)
	return port, addrPort(name)
}

func TestAReadOutlastsThePauseAfterABurst(t *testing.T) {
	port, local := listenOnLoopback(t)
	inbox, outbox := port.NewInbox(), port.NewOutbox()
	for range BatchSize {
		outbox.Queue(len(append(outbox.Buffer(), "burst"...)), netip.Addr{}, local, 0)
	}
	_, err := outbox.Flush()
	labtest.Must(t, err)
	for received := 0; received < BatchSize; {
		packets, err := inbox.Read()
		labtest.Must(t, err)
		received += len(packets)
	}
	time.AfterFunc(10*briefWait, func() { _ = port.Send([]byte("late"), netip.Addr{}, local, 0) })
	if packets, err := inbox.Read(); err != nil || len(packets) != 1 || string(packets[0].Data) != "late" {
		t.Errorf("read %v, %v", packets, err)
	}
}

func TestCloseEndsEveryReadAndFreesThePort(t *testing.T) {
	port, local := listenOnLoopback(t)
	ended := make(chan error)
	for range 2 {
		go func() {
			_, err := port.NewInbox().Read()
			ended <- err
		}()
	}
	time.Sleep(10 * time.Millisecond) // so that they most likely wait already
	labtest.Must(t, port.Close())
	for _, err := range []error{<-ended, <-ended, port.Send(nil, netip.Addr{}, local, 0)} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
	again, err := Listen(local)
	labtest.Must(t, err)
	labtest.Must(t, again.Close())
}
