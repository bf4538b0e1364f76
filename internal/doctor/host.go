package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// leastReceiveBuffer holds the kernel's events when a port with some ten thousand MACs goes down.
// Linux's usual 212,992 octets overflow with 600.
const leastReceiveBuffer = 4 << 20

// findObstacles looks for what would keep an agent from starting here.
func findObstacles(ctx context.Context, listeners []Listener) []Check {
	var checks []Check
	for _, listener := range listeners {
		if err := listener.try(ctx); err != nil {
			checks = append(checks, listener.examine(err))
		}
	}
	if self, err := readProcess(os.Getpid()); err == nil && !self.holds(unix.CAP_NET_RAW) {
		checks = append(checks, Warned(finding.DoctorUserLacksNetRaw()))
	}
	return checks
}

func (l Listener) try(ctx context.Context) error {
	var config net.ListenConfig
	var socket io.Closer
	var err error
	if l.UDP {
		socket, err = config.ListenPacket(ctx, "udp", fmt.Sprintf(":%d", l.Endpoint.Port()))
	} else {
		socket, err = config.Listen(ctx, "tcp", l.Endpoint.String())
	}
	if err != nil {
		return err
	}
	return socket.Close()
}

func (l Listener) examine(err error) Check {
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return Failed(finding.DoctorPortInUse(l.Key, int(l.Endpoint.Port())))
	case errors.Is(err, fs.ErrPermission):
		return Warned(finding.DoctorPortPrivileged(l.Key, err.Error()))
	}
	return Failed(finding.DoctorPortUnusable(l.Key, err.Error()))
}

// readMaxReceiveBuffer returns net.core.rmem_max, or 0 where a network namespace hides it.
func readMaxReceiveBuffer() int {
	text, err := os.ReadFile("/proc/sys/net/core/rmem_max")
	if err != nil {
		return 0
	}
	octets, _ := strconv.Atoi(strings.TrimSpace(string(text)))
	return octets
}

func (o observations) examineProcess() []Check {
	if o.process == nil {
		return nil
	}
	checks := []Check{Passed(CapabilityOK, "the agent has CAP_NET_RAW")}
	if !o.process.holds(unix.CAP_NET_RAW) {
		checks = []Check{Failed(finding.DoctorAgentLacksNetRaw())}
	}
	// With CAP_NET_ADMIN the agent can exceed the limit.
	if o.maxReceiveBuffer > 0 && o.maxReceiveBuffer < leastReceiveBuffer && !o.process.holds(unix.CAP_NET_ADMIN) {
		checks = append(checks, Warned(finding.DoctorReceiveBufferLow(o.maxReceiveBuffer)))
	}
	return checks
}
