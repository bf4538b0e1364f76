package frr

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"path/filepath"
	"syscall"
	"time"
)

// Daemon is one of FRR's programs.
type Daemon string

// The daemons that are read.
const (
	Zebra Daemon = "zebra"
	BGPD  Daemon = "bgpd"
	LDPD  Daemon = "ldpd"
	OSPFD Daemon = "ospfd"
	ISISD Daemon = "isisd"
)

// DefaultDir is where FRR keeps its sockets unless it runs with a path space.
const DefaultDir = "/run/frr"

// Limits of one command.
const (
	maxAnswer      = 64 << 20
	commandTimeout = 5 * time.Second
)

// ErrNotRunning is matched by the error for a daemon that is not there.
var ErrNotRunning = errors.New("not running")

// errRefused is matched by the error for a command that this FRR does not have.
var errRefused = errors.New("refused")

// Client reads the FRR whose sockets are in Dir. It holds no connection.
type Client struct {
	Dir string
}

// Socket returns the path of a daemon's socket.
func (c Client) Socket(daemon Daemon) string { return filepath.Join(c.Dir, string(daemon)+".vty") }

func (c Client) show(ctx context.Context, daemon Daemon, command string) ([]byte, error) {
	return c.run(ctx, daemon, command)
}

// run sends commands over one connection, and returns the last answer.
func (c Client) run(ctx context.Context, daemon Daemon, commands ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	path := c.Socket(daemon)
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%s is %w: nothing listens on %s", daemon, ErrNotRunning, path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: %w: only root and the group frrvty may read FRR", path, fs.ErrPermission)
	case err != nil:
		return nil, err
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var answer []byte
	for _, command := range commands {
		answer, err = exchange(conn, command)
		if err != nil && ctx.Err() != nil {
			err = fmt.Errorf("no answer: %w", ctx.Err())
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", daemon, command, err)
		}
	}
	return answer, nil
}

// exchange speaks as vtysh does: a command ends with a zero byte, and its
// answer with three and a status.
func exchange(conn io.ReadWriter, command string) ([]byte, error) {
	const trailer = 4
	if _, err := io.WriteString(conn, command+"\x00"); err != nil {
		return nil, err
	}
	var answer []byte
	chunk := make([]byte, 16<<10)
	for len(answer) < trailer || !bytes.HasPrefix(answer[len(answer)-trailer:], []byte{0, 0, 0}) {
		n, err := conn.Read(chunk)
		if n == 0 && err != nil {
			return nil, fmt.Errorf("the answer broke off: %w", err)
		}
		answer = append(answer, chunk[:n]...)
		if len(answer) > maxAnswer {
			return nil, fmt.Errorf("the answer is longer than the limit of %d MiB", maxAnswer>>20)
		}
	}
	text, status := answer[:len(answer)-trailer], answer[len(answer)-1]
	if status != 0 {
		return nil, fmt.Errorf("%w with %.200q", errRefused, bytes.TrimSpace(text))
	}
	return text, nil
}

// showFunc is Client.show, or a recording of it.
type showFunc func(context.Context, Daemon, string) ([]byte, error)

// showJSON returns the zero T where a feature is off: FRR then answers with
// nothing or with a sentence.
func showJSON[T any](ctx context.Context, show showFunc, daemon Daemon, command string) (T, error) {
	var value T
	answer, err := show(ctx, daemon, command)
	if err != nil || !bytes.HasPrefix(bytes.TrimSpace(answer), []byte("{")) {
		return value, err
	}
	if err := json.Unmarshal(answer, &value); err != nil {
		return value, fmt.Errorf("%s: %s: %w", daemon, command, err)
	}
	return value, nil
}
