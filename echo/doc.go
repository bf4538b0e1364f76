// Package echo encodes and decodes MPLS echo messages (RFC 8029) and the frames
// that carry them: IPv4 or IPv6 with UDP, under a label stack or inside VXLAN.
//
// Nothing on the packet path allocates. [CodePoints.Decode] fills a [Message]
// that the caller reuses, and whose byte slices point into the packet; the
// Append functions write to the caller's buffer.
//
// Besides the standard TLVs it knows the Wild Card, Validation Scope and EVI
// elements of draft-saum-evpn-lsp-ping-extension and a Diagnosis TLV. These have
// no assigned numbers: [CodePoints] holds the ones in use.
package echo
