// Package message encodes and decodes BGP-4 messages (RFC 4271).
//
// It does no I/O beyond framing and holds no policy. The NLRI of an UPDATE stay
// raw bytes, so any address family can be built on top; [NLRI.Prefixes] and
// [NLRI.EVPNRoutes] decode the common ones. A damaged UPDATE is handled as RFC 7606
// says: only a fault that must reset the session is returned as an error, and
// that error is the [*Notification] to send.
package message
