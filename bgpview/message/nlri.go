package message

import (
	"errors"
	"iter"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

const (
	pathIDSize  = 4
	labelSize   = 3
	bottomLabel = 1
)

// PrefixRoute is a route of a unicast, labeled unicast (RFC 8277) or VPN
// (RFC 4364) family. Fields that the family lacks are zero.
type PrefixRoute struct {
	PathID uint32
	RD     evpn.RD
	Label  evpn.Label // of a stack, the outermost; meaningless in a withdrawal
	Prefix netip.Prefix
}

// EVPNRoute is an EVPN route with its path ID.
type EVPNRoute struct {
	PathID uint32
	evpn.Route
}

func (f Family) hasPrefixes() bool {
	afi, safi := f.AFI(), f.SAFI()
	return (afi == AFIIPv4 || afi == AFIIPv6) && (safi == SAFIUnicast || safi == SAFILabeled || safi == SAFIVPN)
}

// AppendPrefix adds a route to a run of a unicast, labeled or VPN family.
func (n *NLRI) AppendPrefix(r PrefixRoute) {
	b := n.appendPathID(r.PathID)
	lengthAt := len(b)
	b = append(b, 0)
	if n.Family.SAFI() != SAFIUnicast {
		b = appendUint24(b, uint32(r.Label.Field()))
	}
	if n.Family.SAFI() == SAFIVPN {
		b = append(b, r.RD[:]...)
	}
	b[lengthAt] = byte(8*(len(b)-lengthAt-1) + r.Prefix.Bits())
	b = append(b, r.Prefix.Masked().Addr().AsSlice()[:(r.Prefix.Bits()+7)/8]...)
	n.Data = b
}

// AppendEVPN adds a route to a run of the EVPN family.
func (n *NLRI) AppendEVPN(r EVPNRoute) { n.Data = r.AppendNLRI(n.appendPathID(r.PathID)) }

func (n *NLRI) appendPathID(id uint32) []byte {
	if n.AddPath {
		return be.AppendUint32(n.Data, id)
	}
	return n.Data
}

func (n *NLRI) cutPathID(b []byte) (id uint32, rest []byte) {
	switch {
	case !n.AddPath:
		return 0, b
	case len(b) < pathIDSize:
		return 0, nil
	}
	return be.Uint32(b), b[pathIDSize:]
}

// Prefixes yields the routes of a unicast, labeled or VPN family. An error ends
// the sequence; it is a [*Notification], for the session must be reset.
func (n *NLRI) Prefixes() iter.Seq2[PrefixRoute, error] {
	return func(yield func(PrefixRoute, error) bool) {
		for b := n.Data; len(b) > 0; {
			var route PrefixRoute
			var ok bool
			route.PathID, b = n.cutPathID(b)
			if b, ok = route.parse(n.Family, b); !ok {
				yield(PrefixRoute{}, fault(CodeUpdate, UpdateInvalidNetwork, "an %v route has an impossible length", n.Family))
				return
			}
			if !yield(route, nil) {
				return
			}
		}
	}
}

func (r *PrefixRoute) parse(family Family, b []byte) (rest []byte, ok bool) {
	if len(b) == 0 || !family.hasPrefixes() {
		return nil, false
	}
	bits := int(b[0])
	end := 1 + (bits+7)/8
	if end > len(b) {
		return nil, false
	}
	value, addrSize, rdLength := b[1:end], 4, 0
	if family.AFI() == AFIIPv6 {
		addrSize = 16
	}
	if family.SAFI() == SAFIVPN {
		rdLength = rdSize
	}
	if family.SAFI() != SAFIUnicast {
		stack := labelStackSize(value, rdLength+addrSize)
		if bits -= 8 * (stack + rdLength); bits < 0 {
			return nil, false
		}
		r.Label = evpn.LabelField(uint24(value)).Label()
		copy(r.RD[:], value[stack:stack+rdLength])
		value = value[stack+rdLength:]
	}
	var octets [16]byte
	copy(octets[:], value)
	addr, _ := netip.AddrFromSlice(octets[:addrSize])
	r.Prefix = netip.PrefixFrom(addr, bits).Masked()
	return b[end:], r.Prefix.IsValid()
}

// labelStackSize takes one label and ignores its bottom bit (RFC 8277 section
// 2.2), unless the rest is too long for a route: older speakers send stacks
// without asking.
func labelStackSize(value []byte, maxRest int) int {
	size := labelSize
	if len(value)-size > maxRest {
		for size+labelSize <= len(value) && value[size-1]&bottomLabel == 0 {
			size += labelSize
		}
	}
	return size
}

// EVPNRoutes yields the routes of types 1 to 5 and skips others (RFC 7606
// section 5.4). An error ends the sequence; it is a [*Notification], for the
// session must be reset.
func (n *NLRI) EVPNRoutes() iter.Seq2[EVPNRoute, error] {
	return func(yield func(EVPNRoute, error) bool) {
		for b := n.Data; len(b) > 0; {
			var route EVPNRoute
			route.PathID, b = n.cutPathID(b)
			routeType, value, rest, err := evpn.SplitNLRI(b)
			if b = rest; err == nil {
				route.Route, err = evpn.ParseRoute(routeType, value)
			}
			switch {
			case err == nil:
				if !yield(route, nil) {
					return
				}
			case !errors.Is(err, evpn.ErrUnknownType):
				yield(EVPNRoute{}, fault(CodeUpdate, UpdateOptionalAttribute, "%v", err))
				return
			}
		}
	}
}
