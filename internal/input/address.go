package input

import (
	"fmt"
	"net/netip"
	"strings"
)

// ParseAddress reads an IP address, also in brackets or with a host's prefix length.
func ParseAddress(text string) (netip.Addr, error) {
	bare := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(text), "["), "]")
	if prefix, err := netip.ParsePrefix(bare); err == nil && prefix.IsSingleIP() {
		return prefix.Addr(), nil
	}
	address, err := netip.ParseAddr(bare)
	if err != nil {
		return address, fmt.Errorf("%.64q is not an IP address", text)
	}
	return address, nil
}

// ParsePrefix reads a prefix without host bits, or an address as its host prefix.
func ParsePrefix(text string) (netip.Prefix, error) {
	text = strings.TrimSpace(text)
	if addr, err := netip.ParseAddr(text); err == nil && addr.Zone() == "" {
		return netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(text)
	switch {
	case err != nil:
		return netip.Prefix{}, fmt.Errorf("%.64q is not an IP address or a prefix such as 203.0.113.0/24", text)
	case prefix != prefix.Masked():
		return netip.Prefix{}, fmt.Errorf("%s has host bits set: give %s or %s", prefix, prefix.Masked(), prefix.Addr())
	}
	return prefix, nil
}
