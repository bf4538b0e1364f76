//go:build !linux

package session

import (
	"errors"
	"fmt"
	"net/netip"
	"syscall"
)

func setPassword(syscall.RawConn, netip.Addr, string) error {
	return fmt.Errorf("TCP MD5 needs Linux: %w", errors.ErrUnsupported)
}

func bindToVRF(syscall.RawConn, string) error {
	return fmt.Errorf("a VRF needs Linux: %w", errors.ErrUnsupported)
}
