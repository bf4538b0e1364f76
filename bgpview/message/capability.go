package message

import "slices"

const (
	capMultiprotocol    = 1
	capRouteRefresh     = 2
	capExtendedNextHop  = 5
	capExtendedMessages = 6
	capGracefulRestart  = 64
	capFourOctetAS      = 65
	capAddPath          = 69

	restartStateBit        = 0x8000
	restartNotificationBit = 0x4000
	restartTimeMask        = 0x0fff
	forwardingStateBit     = 0x80

	addPathReceive = 1
	addPathSend    = 2
)

// Capability is a capability in its wire form.
type Capability struct {
	Code  uint8
	Value []byte
}

// AddPath is one family's entry in the ADD-PATH capability (RFC 7911).
type AddPath struct {
	Family        Family
	Receive, Send bool
}

// GracefulRestart is the capability of RFC 4724.
type GracefulRestart struct {
	Restarting   bool
	Notification bool   // RFC 8538
	Time         uint16 // seconds, at most 4095
	Families     []RestartFamily
}

// RestartFamily is a family whose routes are to be kept over a restart.
type RestartFamily struct {
	Family     Family
	Forwarding bool // the forwarding state survived the restart
}

// Capability returns the value of the first capability in Other with that code.
func (o *Open) Capability(code uint8) (value []byte, ok bool) {
	for _, c := range o.Other {
		if c.Code == code {
			return c.Value, true
		}
	}
	return nil, false
}

func (o *Open) capabilities() []Capability {
	var all []Capability
	add := func(wanted bool, code uint8, value []byte) {
		if wanted {
			all = append(all, Capability{code, value})
		}
	}
	for _, f := range o.Families {
		add(true, capMultiprotocol, be.AppendUint32(nil, uint32(f)))
	}
	var nextHops, addPath []byte
	for _, f := range o.ExtendedNextHop {
		nextHops = be.AppendUint16(be.AppendUint32(nextHops, uint32(f)), AFIIPv6)
	}
	for _, a := range o.AddPath {
		addPath = append(appendFamily(addPath, a.Family), bit[byte](a.Receive, addPathReceive)|bit[byte](a.Send, addPathSend))
	}
	add(o.RouteRefresh, capRouteRefresh, nil)
	add(nextHops != nil, capExtendedNextHop, nextHops)
	add(o.ExtendedMessages, capExtendedMessages, nil)
	if o.GracefulRestart != nil {
		add(true, capGracefulRestart, o.GracefulRestart.value())
	}
	add(o.FourOctetAS, capFourOctetAS, be.AppendUint32(nil, o.ASN))
	add(addPath != nil, capAddPath, addPath)
	return append(all, o.Other...)
}

func (g *GracefulRestart) value() []byte {
	flags := bit[uint16](g.Restarting, restartStateBit) | bit[uint16](g.Notification, restartNotificationBit)
	b := be.AppendUint16(nil, flags|min(g.Time, restartTimeMask))
	for _, f := range g.Families {
		b = append(appendFamily(b, f.Family), bit[byte](f.Forwarding, forwardingStateBit))
	}
	return b
}

func bit[T uint8 | uint16](set bool, mask T) T {
	if set {
		return mask
	}
	return 0
}

func (o *Open) parseCapabilities(b []byte) error {
	for len(b) > 0 {
		code, value, rest, ok := cutTLV(b, 1)
		if !ok {
			return fault(CodeOpen, 0, "a capability is cut short")
		}
		if !capabilitySizeValid(code, len(value)) {
			return fault(CodeOpen, 0, "capability %d cannot have %d octets", code, len(value))
		}
		o.setCapability(code, value)
		b = rest
	}
	return nil
}

func capabilitySizeValid(code uint8, size int) bool {
	switch code {
	case capMultiprotocol, capFourOctetAS:
		return size == 4
	case capExtendedNextHop:
		return size%6 == 0
	case capGracefulRestart:
		return size%4 == 2
	case capAddPath:
		return size%4 == 0
	}
	return true
}

func (o *Open) setCapability(code uint8, value []byte) {
	switch code {
	case capMultiprotocol:
		o.Families = append(o.Families, NewFamily(be.Uint16(value), value[3]))
	case capRouteRefresh:
		o.RouteRefresh = true
	case capExtendedMessages:
		o.ExtendedMessages = true
	case capFourOctetAS:
		o.FourOctetAS, o.ASN = true, be.Uint32(value)
	case capGracefulRestart:
		o.GracefulRestart = parseGracefulRestart(value)
	case capExtendedNextHop:
		for entry := range slices.Chunk(value, 6) {
			if be.Uint16(entry[4:]) == AFIIPv6 {
				o.ExtendedNextHop = append(o.ExtendedNextHop, NewFamily(be.Uint16(entry), entry[3]))
			}
		}
	case capAddPath:
		for entry := range slices.Chunk(value, 4) {
			// RFC 7911 section 4: other values are ignored.
			if mode := entry[3]; mode >= addPathReceive && mode <= addPathReceive|addPathSend {
				o.AddPath = append(o.AddPath, AddPath{familyAt(entry), mode&addPathReceive != 0, mode&addPathSend != 0})
			}
		}
	default:
		o.Other = append(o.Other, Capability{code, slices.Clone(value)})
	}
}

func parseGracefulRestart(value []byte) *GracefulRestart {
	word := be.Uint16(value)
	g := &GracefulRestart{
		Restarting:   word&restartStateBit != 0,
		Notification: word&restartNotificationBit != 0,
		Time:         word & restartTimeMask,
	}
	for entry := range slices.Chunk(value[2:], 4) {
		g.Families = append(g.Families, RestartFamily{familyAt(entry), entry[3]&forwardingStateBit != 0})
	}
	return g
}
