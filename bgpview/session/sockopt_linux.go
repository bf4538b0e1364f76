package session

import (
	"errors"
	"fmt"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// setPassword sets the TCP MD5 key for a peer; an empty one removes it.
func setPassword(raw syscall.RawConn, peer netip.Addr, password string) error {
	var failure error
	if err := raw.Control(func(fd uintptr) { failure = setKey(int(fd), peer, password) }); err != nil {
		return err
	}
	if errors.Is(failure, unix.ENOPROTOOPT) {
		return fmt.Errorf("this kernel has no TCP MD5 (CONFIG_TCP_MD5SIG): %w", errors.ErrUnsupported)
	}
	if failure != nil {
		return fmt.Errorf("setting the TCP MD5 password for %v: %w", peer, failure)
	}
	return nil
}

func setKey(fd int, peer netip.Addr, password string) error {
	domain, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return err
	}
	key := unix.TCPMD5Sig{Keylen: uint16(len(password))}
	copy(key.Key[:], password)
	key.Addr.Family = uint16(domain)
	// Data starts at the port; sockaddr_in6 also has a flow label before the address.
	if mapped := peer.As16(); domain == unix.AF_INET6 {
		copy(key.Addr.Data[6:], mapped[:])
	} else {
		copy(key.Addr.Data[2:], peer.AsSlice())
	}
	return unix.SetsockoptTCPMD5Sig(fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG, &key)
}

// bindToVRF makes a socket use the routes and addresses of a VRF.
func bindToVRF(raw syscall.RawConn, vrf string) error {
	var failure error
	if err := raw.Control(func(fd uintptr) { failure = unix.BindToDevice(int(fd), vrf) }); err != nil {
		return err
	}
	if failure != nil {
		return fmt.Errorf("entering the VRF %q: %w", vrf, failure)
	}
	return nil
}
