package api

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/moby/sys/user"
)

// listenSocket serves a path to the agent's user alone, until shareSocket.
func listenSocket(path string) (net.Listener, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	if err := removeStaleSocket(path); err != nil {
		return nil, err
	}
	// Linux creates the file with the mode of the descriptor, whatever the umask allows.
	private := net.ListenConfig{Control: func(_, _ string, conn syscall.RawConn) (err error) {
		return errors.Join(conn.Control(func(fd uintptr) { err = syscall.Fchmod(int(fd), 0o600) }), err)
	}}
	return private.Listen(context.Background(), "unix", path)
}

// removeStaleSocket removes what a killed agent left, and nothing else.
func removeStaleSocket(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket", path)
	}
	conn, err := net.Dial("unix", path)
	if err == nil {
		conn.Close()
		return fmt.Errorf("another agent is running on %s", path)
	}
	if !errors.Is(err, syscall.ECONNREFUSED) {
		return err
	}
	return os.Remove(path)
}

func shareSocket(path, group string) error {
	gid, err := groupID(group)
	if err == nil {
		err = os.Chown(path, -1, gid)
	}
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("api.socket_group: the agent's user is not a member of %q", group)
	}
	if err != nil {
		return fmt.Errorf("api.socket_group: %w", err)
	}
	return os.Chmod(path, 0o660)
}

func groupID(group string) (int, error) {
	if group == "" {
		return os.Getegid(), nil
	}
	if gid, err := strconv.Atoi(group); err == nil {
		return gid, nil
	}
	// Package os/user would ask the C library, which a static binary cannot.
	found, err := user.LookupGroup(group)
	if err != nil {
		return 0, fmt.Errorf("group %q: %w", group, err)
	}
	return found.Gid, nil
}
