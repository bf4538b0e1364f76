package transport

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func listenOnLoopback(t *testing.T) (*Port, netip.AddrPort) {
	t.Helper()
	port, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"))
	labtest.Must(t, err)
	t.Cleanup(func() { labtest.Must(t, port.Close()) })
	name, err := unix.Getsockname(port.socket.number)
	labtest.Must(t, err)
	return port, addrPort(name)
}

func newInbox(t *testing.T, port *Port) *Inbox {
	t.Helper()
	inbox, err := port.NewInbox()
	labtest.Must(t, err)
	return inbox
}

// Bursts and pauses take the readers on and off their bells.
func TestNoPacketWaitsForAReaderThatSleeps(t *testing.T) {
	port, local := listenOnLoopback(t)
	var received atomic.Int64
	for range 2 {
		inbox := newInbox(t, port)
		go func() {
			for packets, err := inbox.Read(); err == nil; packets, err = inbox.Read() {
				received.Add(int64(len(packets)))
			}
		}()
	}
	outbox, random, sent := port.NewOutbox(), rand.New(rand.NewPCG(1, 2)), int64(0)
	for range 200 {
		for range []int{1, 1, heavyBatch, BatchSize}[random.IntN(4)] {
			outbox.Queue(len(append(outbox.Buffer(), "packet"...)), netip.Addr{}, local, 0)
			sent++
		}
		_, err := outbox.Flush()
		labtest.Must(t, err)
		time.Sleep(time.Duration(random.Int64N(int64(2 * briefWait))))
		labtest.Eventually(t, func() error {
			if got := received.Load(); got != sent {
				return fmt.Errorf("%d of %d packets were read", got, sent)
			}
			return nil
		})
	}
}

func TestCloseEndsEveryReadAndFreesThePort(t *testing.T) {
	port, local := listenOnLoopback(t)
	ended := make(chan error)
	for range 2 {
		inbox := newInbox(t, port)
		go func() {
			_, err := inbox.Read()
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
