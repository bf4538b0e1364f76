package echo

import "encoding/binary"

// A Lookup asks for, or holds, one page of what the responder has for the request's FEC.
type Lookup struct {
	Present bool
	// Offset is the index of the page's first row.
	Offset uint32
	// Total counts the rows of all pages. More means that the responder has further ones, beyond its limit.
	Total uint32
	More  bool
	// Digest differs between pages if the rows have changed meanwhile.
	Digest uint32
	// Rows are in a form that this package does not interpret. A request has as
	// many zeros here as it offers room.
	Rows []byte
}

const (
	lookupLen  = 16
	lookupMore = 1

	errLookup malformed = "the Lookup TLV is shorter than 16 octets"
)

func (l *Lookup) decode(b []byte) error {
	if len(b) < lookupLen {
		return errLookup
	}
	*l = Lookup{
		Present: true,
		More:    b[0]&lookupMore != 0,
		Offset:  binary.BigEndian.Uint32(b[4:]),
		Total:   binary.BigEndian.Uint32(b[8:]),
		Digest:  binary.BigEndian.Uint32(b[12:]),
		Rows:    b[lookupLen:],
	}
	return nil
}

func (l *Lookup) append(b []byte, tlvType uint16) []byte {
	var flags byte
	if l.More {
		flags = lookupMore
	}
	b, start := beginTLV(b, tlvType)
	b = append(b, flags, 0, 0, 0)
	b = binary.BigEndian.AppendUint32(b, l.Offset)
	b = binary.BigEndian.AppendUint32(b, l.Total)
	b = binary.BigEndian.AppendUint32(b, l.Digest)
	return endTLV(append(b, l.Rows...), start)
}
