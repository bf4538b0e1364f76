// Package evpn holds the identifiers of EVPN and BGP/MPLS VPNs (RD, route
// target, ESI, MAC, VNI, label) and the EVPN routes of RFC 7432 and RFC 9136
// with their NLRI.
//
// All types are comparable values. The parsers take the spellings that routers
// and people use; String gives one canonical form, which parses back.
package evpn
