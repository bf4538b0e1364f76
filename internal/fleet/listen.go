package fleet

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/net/netutil"
)

const (
	// maxConnections is for each address. Every member of a large fleet may ask at once.
	maxConnections = 512
	acceptPause    = 100 * time.Millisecond
)

// A listener joins the sockets on the PE's addresses, which come and go, and the agent's calls to itself.
type listener struct {
	accepted chan net.Conn
	closed   chan struct{}

	mu        sync.Mutex
	wanted    []binding
	sockets   map[binding]net.Listener
	failures  []string
	accepting sync.WaitGroup
}

type binding struct {
	Endpoint
	port uint16
}

func (l *listener) init() {
	l.accepted = make(chan net.Conn)
	l.closed = make(chan struct{})
	l.sockets = map[binding]net.Listener{}
}

// Listener yields the connections of members, none of which can be read before it has shown the key.
// Closing it ends all listening for good.
func (f *Fleet) Listener() net.Listener { return &f.listener }

func (f *Fleet) listen() {
	l := &f.listener
	l.mu.Lock()
	defer l.mu.Unlock()
	var wanted []binding
	if settings := f.settings.Load(); settings.Key != nil && !l.isClosed() {
		for _, endpoint := range f.fabric.Endpoints() {
			wanted = append(wanted, binding{endpoint, settings.Port})
		}
	}
	l.wanted = wanted
	l.keepOnly(wanted)
	var failures []string
	for _, at := range wanted {
		if l.sockets[at] != nil {
			continue
		}
		socket, err := at.listen()
		if err != nil {
			failures = append(failures, fmt.Sprintf("other members cannot reach this agent: %v", err))
			continue
		}
		f.log.Info("listening for the fleet", "address", socket.Addr())
		l.sockets[at] = socket
		l.accepting.Go(func() { f.accept(socket) })
	}
	if len(failures) > 0 && !slices.Equal(failures, l.failures) {
		f.log.Warn(failures[0])
	}
	l.failures = failures
}

func (l *listener) keepOnly(wanted []binding) {
	for at, socket := range l.sockets {
		if !slices.Contains(wanted, at) {
			socket.Close()
			delete(l.sockets, at)
		}
	}
}

func (b binding) listen() (net.Listener, error) {
	settings := net.ListenConfig{Control: b.joinVRF}
	socket, err := settings.Listen(context.Background(), "tcp", netip.AddrPortFrom(b.Address, b.port).String())
	if err != nil {
		return nil, err
	}
	return netutil.LimitListener(socket, maxConnections), nil
}

func (e Endpoint) joinVRF(_, _ string, conn syscall.RawConn) error {
	if e.VRF == "" {
		return nil
	}
	var bindErr error
	err := conn.Control(func(fd uintptr) { bindErr = syscall.BindToDevice(int(fd), e.VRF) })
	return errors.Join(err, bindErr)
}

func (f *Fleet) accept(socket net.Listener) {
	for {
		conn, err := socket.Accept()
		switch key := f.Key(); {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptPause) // The process is out of descriptors or memory.
		case key == nil || !f.listener.offer(context.Background(), tls.Server(conn, key.Server())):
			conn.Close()
		}
	}
}

func (l *listener) offer(ctx context.Context, conn net.Conn) bool {
	select {
	case l.accepted <- conn:
		return true
	case <-l.closed:
	case <-ctx.Done():
	}
	return false
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.accepted:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.isClosed() {
		close(l.closed)
	}
	l.keepOnly(nil)
	l.accepting.Wait()
	return nil
}

func (l *listener) isClosed() bool {
	select {
	case <-l.closed:
		return true
	default:
		return false
	}
}

func (*listener) Addr() net.Addr { return &net.TCPAddr{} }
