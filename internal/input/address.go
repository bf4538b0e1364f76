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
