package netlinkfib

import (
	"cmp"
	"net/netip"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// address is an interface address. The kernel tells two apart by their peers too.
type address struct {
	prefix netip.Prefix
	peer   netip.Addr
}

// parseAddress decodes an address. Package netlink does so only for a socket of
// its own, which would lose the order of addresses and routes.
func parseAddress(body value) (addr address, tentative bool) {
	header := nl.DeserializeIfAddrmsg(body)
	attributes := body.from(unix.SizeofIfAddrmsg)
	peer := attributes.attribute(unix.IFA_ADDRESS).addr()
	local := cmp.Or(attributes.attribute(unix.IFA_LOCAL).addr(), peer)
	if header.Family != familyOf(local) {
		return address{}, false
	}
	addr.prefix = netip.PrefixFrom(local, int(header.Prefixlen))
	if local.Is4() {
		addr.peer = peer
	}
	return addr, header.Flags&unix.IFA_F_TENTATIVE != 0 && header.Flags&unix.IFA_F_OPTIMISTIC == 0
}
