// Package fec describes the forwarding equivalence classes that an MPLS echo
// request asks about: those of RFC 8029, the segment-routing ones of RFC 8287,
// the EVPN ones of RFC 9489, and the EVI identifier of
// draft-saum-evpn-lsp-ping-extension.
//
// A [FEC] is one flat value whatever its [Type], so it is built, decoded,
// matched and printed without allocating. Fields named in [FEC.Wild] are left
// for the responder to fill in.
package fec
