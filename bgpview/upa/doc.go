// Package upa handles Unreachable Prefix Advertisements in BGP
// (draft-bgp-upa-inter-as): unicast routes that say a prefix inside an
// aggregate is unreachable, typically the address of a failed PE.
//
// A [Table] is a session handler. It validates UPAs against the ordinary
// unicast routes, tells whether a next hop lies behind a valid one, and
// originates and propagates them. It never touches the kernel.
//
// Section numbers in comments are the draft's.
package upa
