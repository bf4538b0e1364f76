package echo

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/fec"
)

// Limits on a message. A request beyond them is malformed; in a reply the excess is skipped.
const (
	MaxMessageLen  = 65507 // the largest UDP payload over IPv4
	MaxFECs        = 16    // in a Target FEC Stack; also FEC changes in a mapping
	MaxLabels      = 16    // in any label stack
	MaxDownstreams = 64    // in a reply; a request has at most one
	MaxTLVs        = 64    // in each list of [TLV] values
)

// A Message is an echo request or reply. A TLV whose field is zero is absent.
//
// After [CodePoints.Decode] its byte slices point into the packet, and its
// other slices are overwritten by the next Decode into the same Message.
type Message struct {
	Header

	// FECs is the Target FEC Stack, top first. [fec.FEC.Wild] travels in Wild
	// Card TLVs, one for each type, so FECs of one type have the same wildcards.
	// A FEC of unknown type is listed too; a responder skips it unless it is
	// also under NotUnderstood.
	FECs  []fec.FEC
	Scope Scope
	// Egress is the address of the path's last node, for a Nil FEC (RFC 9655).
	Egress      netip.Addr
	Downstreams []Downstream
	// Interface says how the request arrived. It is present if its Address is set.
	Interface InterfaceStack
	// Errored holds the TLVs that the responder did not understand.
	Errored []TLV
	Pad     Pad
	// Vendor is a private enterprise number.
	Vendor uint32
	// ReplyTOS is the TOS octet wanted on the reply, if HasReplyTOS.
	ReplyTOS    uint8
	HasReplyTOS bool
	Responder   Responder
	// Jitter asks that the reply be delayed by a random time up to this, in
	// whole milliseconds (RFC 6425 §3.3).
	Jitter time.Duration

	// DiagnosisRoom is the number of octets that a request offers for the
	// Diagnosis. A responder copies it to the reply, where the Diagnosis is
	// cut to fit; below [MinDiagnosisRoom] none is sent. In a decoded reply it
	// is the size of the Diagnosis that came.
	DiagnosisRoom int
	Diagnosis     Diagnosis
	ReturnPath    ReturnPath
	Lookup        Lookup

	// Unknown holds the TLVs that have no field above. They are encoded as they came.
	Unknown []TLV

	// NotUnderstood is set by decoding a request, and not encoded. If it is not
	// empty, the answer is [CodeNotUnderstood] with this list as Errored. It
	// holds unknown mandatory TLVs, unknown mandatory FECs (each inside a Target
	// FEC Stack TLV of its own), a stack with no known FEC at all, and Wild Card
	// TLVs that have a bit for no field or leave a FEC not [fec.FEC.Indexable].
	NotUnderstood []TLV
	// Flaw is set by decoding anything but a request, and not encoded. It is
	// the first fault that was passed over; a faulty TLV is kept under Unknown.
	Flaw error
}

// Reset empties m and keeps its memory for reuse.
func (m *Message) Reset() {
	m.Diagnosis.Reset()
	*m = Message{
		FECs:          m.FECs[:0],
		Downstreams:   m.Downstreams[:0],
		Interface:     InterfaceStack{Labels: m.Interface.Labels[:0]},
		Errored:       m.Errored[:0],
		Diagnosis:     m.Diagnosis,
		Unknown:       m.Unknown[:0],
		NotUnderstood: m.NotUnderstood[:0],
	}
}

// HasDiagnosis reports whether m is a reply that carries a Diagnosis.
func (m *Message) HasDiagnosis() bool {
	return m.Type != Request && m.DiagnosisRoom >= MinDiagnosisRoom
}

// Pad lengthens a message (RFC 8029 §3.5). It is encoded last.
type Pad struct {
	// Size is the length of the value, the action octet included; 0 is no Pad.
	// The TLV's header adds four octets.
	Size   int
	Action PadAction
	// Fill follows the action octet; it is cut or extended with zeros to fit Size.
	Fill []byte
	// Unaligned leaves out the zeros that round the TLV up to a multiple of
	// four octets, so that a message can have any length.
	Unaligned bool
}

// A PadAction says what the responder does with a Pad.
type PadAction uint8

// The pad actions.
const (
	PadDrop PadAction = 1 // leave it out of the reply
	PadCopy PadAction = 2 // copy it into the reply
)

// Responder limits who answers a request sent down a P2MP tree (RFC 6425 §3.2).
// It is present if its Address is set.
type Responder struct {
	Address netip.Addr
	// Node asks only the owner of Address to answer. Otherwise Address is an
	// egress, and every node on the path to it answers.
	Node bool
}
