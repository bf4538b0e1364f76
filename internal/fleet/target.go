package fleet

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
)

// A target is a MAC or a prefix. An address is its host prefix.
type target struct {
	mac    evpn.MAC
	prefix netip.Prefix
}

func parseTarget(text string) (target, error) {
	subject, err := explain.ParseTarget(text)
	if err != nil {
		return target{}, err
	}
	return target{subject.MAC, subject.Prefix.Masked()}, nil
}

func parseHost(text string) (target, error) {
	host, err := parseTarget(text)
	if err != nil || host.prefix.IsValid() && !host.prefix.IsSingleIP() {
		return host, fmt.Errorf("%.60q is neither an address nor a MAC", strings.TrimSpace(text))
	}
	return host, nil
}

func (t target) String() string {
	switch {
	case t.prefix.IsSingleIP():
		return t.prefix.Addr().String()
	case t.prefix.IsValid():
		return t.prefix.String()
	}
	return t.mac.String()
}
