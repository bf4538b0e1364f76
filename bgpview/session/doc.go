// Package session runs BGP sessions (RFC 4271) and hands what they carry to a
// [Handler]. It stores no routes.
//
// A [Speaker] keeps one session to each configured peer, dialling with back-off
// or accepting on a listener. It offers 4-octet AS numbers, extended messages,
// extended next hops, route refresh, ADD-PATH receive and graceful restart.
package session
