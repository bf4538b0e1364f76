package unreach

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Key identifies an unreachability route. Reporters are no part of it.
type Key struct {
	Prefix netip.Prefix `json:"prefix"`
	// EVPN tells a tenant's route, which has an RD and a tag, from SAFI 81.
	EVPN bool    `json:"evpn,omitempty"`
	RD   evpn.RD `json:"rd,omitzero"`
	Tag  uint32  `json:"tag,omitempty"`
}

// String returns the prefix and, for an EVPN route, the RD.
func (k Key) String() string {
	if k.EVPN {
		return fmt.Sprintf("%s in RD %s", k.Prefix, k.RD)
	}
	return k.Prefix.String()
}

func (k Key) compare(other Key) int {
	return cmp.Or(k.Prefix.Compare(other.Prefix), slices.Compare(k.RD[:], other.RD[:]), cmp.Compare(k.Tag, other.Tag))
}

const (
	pathIDLen = 4
	ipv4Len   = 4
	ipv6Len   = 16
)

// errStructure marks the errors after which the next NLRI cannot be found or
// the key cannot be read. They reset the session (SAFI 5.1, EVPN 4.11.1).
var errStructure = errors.New("malformed unreachability NLRI")

func structural(format string, args ...any) error {
	return fmt.Errorf("%w: %s", errStructure, fmt.Sprintf(format, args...))
}

// nlri is one decoded route. Without reporters it is a withdrawal.
type nlri struct {
	pathID    uint32
	key       Key
	reporters []Reporter
	// faults are the errors that the session survives, for the log.
	faults []string
}

const maxFaults = 4

func (n *nlri) note(fault string) {
	if len(n.faults) < maxFaults && !slices.Contains(n.faults, fault) {
		n.faults = append(n.faults, fault)
	}
}

func (n *nlri) treatAsWithdraw(fault string) {
	n.reporters = nil
	n.faults = append(n.faults, "treated as withdrawn: "+fault)
}

// decoder reads the NLRI field of one MP_REACH_NLRI or MP_UNREACH_NLRI.
type decoder struct {
	withdrawal   bool
	addPath      bool
	maxReporters int
}

func (d decoder) cutPathID(b []byte) (id uint32, rest []byte, err error) {
	if !d.addPath {
		return 0, b, nil
	}
	if len(b) <= pathIDLen {
		return 0, nil, structural("the attribute ends in or after a path identifier")
	}
	return binary.BigEndian.Uint32(b), b[pathIDLen:], nil
}

// readTLVs reads what follows the key.
func (d decoder) readTLVs(n *nlri, b []byte) {
	switch {
	case !d.withdrawal:
		n.readReporters(b, d.maxReporters)
	case len(b) > 0:
		n.treatAsWithdraw("a withdrawal has octets after its prefix")
	}
}

// makePrefix builds a prefix of an address of addrLen octets from the leading
// octets of b. Bits beyond the length are irrelevant (RFC 4271 section 4.3).
func makePrefix(b []byte, bits, addrLen int) netip.Prefix {
	var octets [ipv6Len]byte
	copy(octets[:], b)
	addr, _ := netip.AddrFromSlice(octets[:addrLen])
	return netip.PrefixFrom(addr, bits).Masked()
}
