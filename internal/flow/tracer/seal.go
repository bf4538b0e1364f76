package tracer

import (
	"encoding/binary"

	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// A VXLAN packet is sealed by swapping the first two words of its header. That
// clears the I flag, which a VTEP requires (RFC 7348 section 5), and changes no
// checksum and nothing that the underlay looks at.
var (
	openVXLAN   = []byte{0x08, 0, 0, 0}
	sealedVXLAN = []byte{0, 0, 0x08, 0}

	sealVXLAN   = replaceVXLANFlags(openVXLAN, sealedVXLAN)
	unsealVXLAN = replaceVXLANFlags(sealedVXLAN, openVXLAN)
)

func replaceVXLANFlags(from, to []byte) statement {
	const base = expr.PayloadBaseTransportHeader
	return join(has(base, packet.UDPLen, from), write(base, packet.UDPLen, to))
}

// A labelled packet is sealed by a TTL of 1 in its bottom label, which only the
// egress PE looks at (RFC 3032 section 2.4.2).
const sealedTTL = 1

// labelled needs a rule to itself: nft 1.0.6 aborts when it lists one that also reads the packet.
var labelled = metaIs(expr.MetaKeyPROTOCOL, binary.BigEndian.AppendUint16(nil, unix.ETH_P_MPLS_UC))

// sealLabel seals a packet of a form if it has a label at the bottom.
func sealLabel(f packet.Form, label evpn.Label) statement {
	return join(statement{
		load(expr.PayloadBaseNetworkHeader, f.Offset-packet.LabelLen, packet.LabelLen),
		mask([]byte{0xff, 0xff, 0xf0, 0}),
		equals(binary.BigEndian.AppendUint32(nil, uint32(label)<<12)),
	}, write(expr.PayloadBaseNetworkHeader, f.Offset-1, []byte{sealedTTL}))
}

func unsealLabel(f packet.Form) statement {
	return join(
		networkHas(f.Offset-1, []byte{sealedTTL}),
		write(expr.PayloadBaseNetworkHeader, f.Offset-1, []byte{packet.TTL}),
	)
}

// addressToSender makes a frame that no host takes and no switch forwards.
var addressToSender = statement{
	load(expr.PayloadBaseLLHeader, len(evpn.MAC{}), len(evpn.MAC{})),
	store(expr.PayloadBaseLLHeader, 0, len(evpn.MAC{})),
}
