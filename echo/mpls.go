package echo

import (
	"encoding/binary"

	"github.com/lsp-ping/lsp-ping/evpn"
)

const (
	labelLen  = 4
	maxTC     = 7
	bottomBit = 1 << 8

	// The associated channel header of RFC 5586 §2.1, with its channel type.
	achLen  = 4
	achIPv4 = 0x10000021
	achIPv6 = 0x10000057
	achMask = 0xff00ffff // without the reserved octet

	errLabelStack malformed = "the label stack has no bottom within the frame or 16 labels"
	errChannel    malformed = "the associated channel's type is not that of the IP packet in it"
	errLabelRange invalid   = "a label exceeds 20 bits or a traffic class 3"
	errLabelCount invalid   = "a label stack needs 1 to 16 labels"
)

// A LabelEntry is one entry of a label stack (RFC 3032 §2.1).
type LabelEntry struct {
	Label  evpn.Label
	TC     uint8
	Bottom bool
	TTL    uint8
}

func labelEntryFrom(b []byte) LabelEntry {
	word := binary.BigEndian.Uint32(b)
	return LabelEntry{Label: evpn.Label(word >> 12), TC: uint8(word>>9) & maxTC, Bottom: word&bottomBit != 0, TTL: uint8(word)}
}

func (e LabelEntry) append(b []byte) ([]byte, error) {
	if e.Label > evpn.MaxLabel || e.TC > maxTC {
		return b, errLabelRange
	}
	word := uint32(e.Label)<<12 | uint32(e.TC)<<9 | uint32(e.TTL)
	if e.Bottom {
		word |= bottomBit
	}
	return binary.BigEndian.AppendUint32(b, word), nil
}

// ParseLabels reads the label stack at the start of b into storage. It returns
// the entries, top first, and what follows them.
func ParseLabels(b []byte, storage *[MaxLabels]LabelEntry) (stack []LabelEntry, payload []byte, err error) {
	for i := 0; i < MaxLabels && len(b) >= labelLen; i++ {
		storage[i], b = labelEntryFrom(b), b[labelLen:]
		if storage[i].Bottom {
			return storage[:i+1], b, nil
		}
	}
	return nil, nil, errLabelStack
}

// ParseMPLS reads a label stack and the datagram under it. The stack, held in
// storage, includes a GAL; the associated channel header after it is skipped.
func ParseMPLS(b []byte, storage *[MaxLabels]LabelEntry, sums Checksums) ([]LabelEntry, Datagram, error) {
	stack, b, err := ParseLabels(b, storage)
	if err != nil {
		return nil, Datagram{}, err
	}
	if stack[len(stack)-1].Label != evpn.GAL {
		d, err := ParseIP(b, sums)
		return stack, d, err
	}
	if len(b) < achLen {
		return stack, Datagram{}, errTruncated
	}
	ach := binary.BigEndian.Uint32(b) & achMask
	if ach != achIPv4 && ach != achIPv6 {
		return stack, Datagram{}, ErrNotUDP
	}
	d, err := ParseIP(b[achLen:], sums)
	if err == nil && ach != d.ach() {
		return stack, Datagram{}, errChannel
	}
	return stack, d, err
}

// AppendMPLS appends the labels, top first, and d under them. It sets the
// bottom-of-stack bits itself, and puts an associated channel header after a
// last label that is [evpn.GAL]. On an error it returns b as it was.
func AppendMPLS(b []byte, labels []LabelEntry, d *Datagram) ([]byte, error) {
	if len(labels) == 0 || len(labels) > MaxLabels {
		return b, errLabelCount
	}
	out := b
	var err error
	for i, e := range labels {
		e.Bottom = i == len(labels)-1
		if out, err = e.append(out); err != nil {
			return b, err
		}
	}
	if labels[len(labels)-1].Label == evpn.GAL {
		out = binary.BigEndian.AppendUint32(out, d.ach())
	}
	if out, err = AppendIP(out, d); err != nil {
		return b, err
	}
	return out, nil
}

func (d *Datagram) ach() uint32 {
	if d.isIPv4() {
		return achIPv4
	}
	return achIPv6
}
