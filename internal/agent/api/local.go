package api

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"
)

// ErrNoAgent means that no agent serves this network namespace.
var ErrNoAgent = errors.New("no agent is running")

// ErrElsewhere is an [ErrNoAgent] for an agent in another network namespace,
// whose verdicts would be about another router.
var ErrElsewhere = fmt.Errorf("%w in this network namespace", ErrNoAgent)

// Namespace returns the inode of this process's network namespace, or 0.
func Namespace() uint64 {
	var info syscall.Stat_t
	if syscall.Stat("/proc/self/ns/net", &info) != nil {
		return 0
	}
	return info.Ino
}

// CheckLocal returns nil if the agent shares this process's network namespace.
// A socket that is missing or stale gives [ErrNoAgent].
func (c *Client) CheckLocal(ctx context.Context) error {
	if !c.overSocket || c.from.IsValid() {
		return fmt.Errorf("%w: %s is not a socket", ErrElsewhere, c)
	}
	status, err := c.Status(ctx)
	switch own := Namespace(); {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("%w at %s", ErrNoAgent, c)
	case err == nil && own != 0 && status.Namespace != 0 && own != status.Namespace:
		return fmt.Errorf("%w: the one at %s serves another", ErrElsewhere, c)
	}
	return err
}
