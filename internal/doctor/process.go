package doctor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// process holds the credentials of a process, from /proc/PID/status.
type process struct {
	user         string
	groups       []string
	capabilities uint64
}

// processAt returns the process that listens on a Unix socket.
func processAt(ctx context.Context, socket string) (process, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return process{}, err
	}
	defer func() { _ = conn.Close() }()
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err != nil {
		return process{}, err
	}
	var peer *unix.Ucred
	controlErr := raw.Control(func(fd uintptr) {
		peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
	})
	if err := errors.Join(controlErr, err); err != nil {
		return process{}, err
	}
	return readProcess(int(peer.Pid))
}

func readProcess(pid int) (process, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return process{}, err
	}
	var p process
	for line := range strings.Lines(string(status)) {
		fields := strings.Fields(line)
		if len(fields) < 2 {
			continue
		}
		last := fields[len(fields)-1] // of the four IDs, the one for file access
		switch fields[0] {
		case "Uid:":
			p.user = last
		case "Gid:":
			p.groups = append(p.groups, last)
		case "Groups:":
			p.groups = append(p.groups, fields[1:]...)
		case "CapEff:":
			p.capabilities, err = strconv.ParseUint(last, 16, 64)
		}
	}
	return p, err
}

func (p process) holds(capability uint) bool { return p.capabilities&(1<<capability) != 0 }

// mayConnect goes by the socket's mode bits. It is true where they cannot be read.
func (p process) mayConnect(socket string) bool {
	info, err := os.Stat(socket)
	if err != nil || p.holds(unix.CAP_DAC_OVERRIDE) {
		return true
	}
	owner, ok := info.Sys().(*syscall.Stat_t)
	switch {
	case !ok:
		return true
	case p.user == fmt.Sprint(owner.Uid):
		return info.Mode()&0o200 != 0
	case slices.Contains(p.groups, fmt.Sprint(owner.Gid)):
		return info.Mode()&0o020 != 0
	}
	return info.Mode()&0o002 != 0
}
