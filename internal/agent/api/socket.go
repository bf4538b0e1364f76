package api

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"

	"github.com/moby/sys/user"
)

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
