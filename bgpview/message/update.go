package message

import (
	"errors"
	"fmt"
	"net/netip"
)

// Update is an UPDATE message (RFC 4271 section 4.3, RFC 4760).
//
// Reach and Unreach each hold at most one run of IPv4 unicast routes, from the
// message's own fields, and one from the multiprotocol attribute. Attributes
// are encoded only when there is a Reach.
type Update struct {
	Reach      []NLRI
	Unreach    []NLRI
	Attributes Attributes

	// TreatAsWithdraw tells the receiver to withdraw the routes in Reach,
	// because their attributes cannot be used (RFC 7606 section 2).
	TreatAsWithdraw bool
	// Faults says what was wrong with a message that did not reset the session.
	Faults []Fault
}

// NLRI is a run of routes of one family, in wire form.
type NLRI struct {
	Family    Family
	NextHop   netip.Addr // in Reach; the zero Addr is a next hop of length 0
	LinkLocal netip.Addr // the second next hop of RFC 2545
	AddPath   bool       // each route starts with a 4-octet path ID
	Data      []byte
}

// Action is what RFC 7606 does about a fault, short of a session reset.
type Action uint8

// Actions, the mildest first.
const (
	DiscardAttribute Action = iota + 1
	WithdrawRoutes
)

// Fault is an error in an UPDATE that the session survives.
type Fault struct {
	Action    Action
	Attribute uint8
	Reason    string
}

// String says what was wrong and what was done about it.
func (f Fault) String() string {
	outcome := "attribute discarded"
	if f.Action == WithdrawRoutes {
		outcome = "routes treated as withdrawn"
	}
	return fmt.Sprintf("%s %s: %s", attributeName(f.Attribute), f.Reason, outcome)
}

// EndOfRIB returns the End-of-RIB marker of a family (RFC 4724 section 2).
func EndOfRIB(family Family) *Update {
	if family == IPv4Unicast {
		return &Update{}
	}
	return &Update{Unreach: []NLRI{{Family: family}}}
}

// EndOfRIB reports whether u is an End-of-RIB marker, and for which family.
func (u *Update) EndOfRIB() (Family, bool) {
	switch {
	case len(u.Reach) > 0 || len(u.Faults) > 0 || len(u.Attributes.ASPath) > 0 || u.Attributes.HasLocalPref:
		return 0, false
	case len(u.Unreach) == 0:
		return IPv4Unicast, true
	case len(u.Unreach) == 1 && len(u.Unreach[0].Data) == 0:
		return u.Unreach[0].Family, true
	}
	return 0, false
}

func (*Update) messageType() uint8 { return typeUpdate }

func (u *Update) appendBody(b []byte, opts Options) ([]byte, error) {
	withdrawn, mpUnreach, err := separate(u.Unreach, func(n *NLRI) bool { return len(n.Data) > 0 })
	if err != nil {
		return nil, err
	}
	announced, mpReach, err := separate(u.Reach, func(n *NLRI) bool { return len(n.Data) > 0 && n.NextHop.Is4() })
	if err != nil {
		return nil, err
	}
	var attributes attributeList
	if mpReach != nil {
		attributes.add(attrMPReach, mpReach.reachValue())
	}
	if mpUnreach != nil {
		attributes.add(attrMPUnreach, append(appendFamily(nil, mpUnreach.Family), mpUnreach.Data...))
	}
	if len(announced.Data) > 0 {
		attributes.add(attrNextHop, announced.NextHop.AsSlice())
	}
	if len(u.Reach) > 0 {
		if err := u.Attributes.check(); err != nil {
			return nil, err
		}
		u.Attributes.addTo(&attributes, opts)
	}
	// A length that overflows here also breaks the limit on the whole message.
	b = append(be.AppendUint16(b, uint16(len(withdrawn.Data))), withdrawn.Data...)
	lengthAt := len(b)
	b = attributes.appendTo(append(b, 0, 0))
	be.PutUint16(b[lengthAt:], uint16(len(b)-lengthAt-2))
	return append(b, announced.Data...), nil
}

// separate assigns runs to the message's own field and to the multiprotocol attribute.
func separate(runs []NLRI, fitsField func(*NLRI) bool) (field NLRI, multiprotocol *NLRI, err error) {
	for i := range runs {
		switch run := &runs[i]; {
		case run.Family == IPv4Unicast && len(field.Data) == 0 && fitsField(run):
			field = *run
		case multiprotocol == nil:
			multiprotocol = run
		default:
			return NLRI{}, nil, errors.New("an UPDATE has room for one family besides IPv4 unicast")
		}
	}
	return field, multiprotocol, nil
}

const rdSize = 8

func (n *NLRI) reachValue() []byte {
	var hops []byte
	for _, hop := range []netip.Addr{n.NextHop, n.LinkLocal} {
		if !hop.IsValid() {
			break
		}
		if n.Family.SAFI() == SAFIVPN {
			hops = append(hops, make([]byte, rdSize)...)
		}
		if n.Family.AFI() == AFIIPv6 {
			hop = netip.AddrFrom16(hop.As16()) // RFC 4659 section 3.2.1.2, RFC 4798
		}
		hops = append(hops, hop.AsSlice()...)
	}
	b := append(appendFamily(nil, n.Family), byte(len(hops)))
	return append(append(append(b, hops...), 0), n.Data...)
}

// parseNextHop reads the next hop field of MP_REACH_NLRI.
func (n *NLRI) parseNextHop(b []byte) bool {
	skip := 0
	if n.Family.SAFI() == SAFIVPN {
		skip = rdSize
	}
	switch len(b) {
	case 0:
	case skip + 4, skip + 16:
		n.NextHop, _ = netip.AddrFromSlice(b[skip:])
	case 2 * (skip + 16):
		n.NextHop, n.LinkLocal = netip.AddrFrom16([16]byte(b[skip:])), netip.AddrFrom16([16]byte(b[2*skip+16:]))
	default:
		// Other families define next hops of their own, or say to ignore the field.
		return n.Family != EVPN && !n.Family.hasPrefixes()
	}
	return true
}
