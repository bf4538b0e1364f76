package echo

import (
	"encoding/binary"
	"net/netip"
)

// The address types of RFC 8029 §3.4 and RFC 6426 §2.1.
const (
	addressIPv4Numbered = iota + 1
	addressIPv4Unnumbered
	addressIPv6Numbered
	addressIPv6Unnumbered
	addressNonIP
)

const (
	errAddressType malformed = "unknown address type"
	errLinkShort   malformed = "a TLV ends inside its interface addresses"
	errLabelList   malformed = "a label stack is not a whole number of entries, or has more than 16"
	errLinkFamily  invalid   = "an interface's address is missing or not of its router's family"
)

// InterfaceStack tells where a request arrived and under which labels (RFC 8029 §3.7).
type InterfaceStack struct {
	Address netip.Addr // the responder's router ID or interface address
	// Interface is the address of the interface. Where it is unset the
	// interface is unnumbered, and Index identifies it.
	Interface netip.Addr
	Index     uint32
	Labels    []LabelEntry // top first, encoded as they are
}

// A link is the pair of fields that an address type describes.
type link struct {
	address, iface netip.Addr
	index          uint32
}

func cutLink(addressType byte, b []byte) (l link, rest []byte, err error) {
	addressLen, ifaceLen := ipv4Len, ipv4Len
	switch addressType {
	case addressIPv4Numbered, addressIPv4Unnumbered:
	case addressIPv6Numbered:
		addressLen, ifaceLen = ipv6Len, ipv6Len
	case addressIPv6Unnumbered:
		addressLen = ipv6Len
	case addressNonIP:
		return l, nil, errUnknown
	default:
		return l, nil, errAddressType
	}
	if len(b) < addressLen+ifaceLen {
		return l, nil, errLinkShort
	}
	l.address, b = addrFrom(b[:addressLen]), b[addressLen:]
	if addressType == addressIPv4Numbered || addressType == addressIPv6Numbered {
		l.iface = addrFrom(b[:ifaceLen])
	} else {
		l.index = binary.BigEndian.Uint32(b)
	}
	return l, b[ifaceLen:], nil
}

func (l link) addressType() (byte, error) {
	switch {
	case l.address.Is4() && l.iface.Is4():
		return addressIPv4Numbered, nil
	case l.address.Is6() && l.iface.Is6():
		return addressIPv6Numbered, nil
	case l.address.Is4() && !l.iface.IsValid():
		return addressIPv4Unnumbered, nil
	case l.address.Is6() && !l.iface.IsValid():
		return addressIPv6Unnumbered, nil
	}
	return 0, errLinkFamily
}

func (l link) append(b []byte) []byte {
	b = appendAddr(b, l.address)
	if l.iface.IsValid() {
		return appendAddr(b, l.iface)
	}
	return binary.BigEndian.AppendUint32(b, l.index)
}

func checkLabelList(b []byte) error {
	if len(b)%labelLen != 0 || len(b) > MaxLabels*labelLen {
		return errLabelList
	}
	return nil
}

func (s *InterfaceStack) decode(b []byte) error {
	if len(b) < 4 {
		return errLinkShort
	}
	l, b, err := cutLink(b[0], b[4:])
	if err != nil {
		return err
	}
	if err := checkLabelList(b); err != nil {
		return err
	}
	s.Address, s.Interface, s.Index = l.address, l.iface, l.index
	for ; len(b) > 0; b = b[labelLen:] {
		s.Labels = append(s.Labels, labelEntryFrom(b))
	}
	return nil
}

func (s *InterfaceStack) append(b []byte) ([]byte, error) {
	if !s.Address.IsValid() {
		return b, nil
	}
	if len(s.Labels) > MaxLabels {
		return b, errOverLimits
	}
	l := link{s.Address, s.Interface, s.Index}
	addressType, err := l.addressType()
	b, start := beginTLV(b, TLVInterfaceStack)
	b = l.append(append(b, addressType, 0, 0, 0))
	for i := 0; err == nil && i < len(s.Labels); i++ {
		b, err = s.Labels[i].append(b)
	}
	return endTLV(b, start), err
}
