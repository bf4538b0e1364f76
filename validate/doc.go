// Package validate judges an MPLS echo request: given the request, how it
// arrived, the BGP view and the kernel's forwarding state, it returns a return
// code and the findings behind it. It also checks the sending side, and single
// routes for an audit.
//
// It does no I/O and reads no clock, and a [Validator] that has warmed up does
// not allocate. A success is given only for what was checked, and the verdict
// says which planes those were.
package validate
