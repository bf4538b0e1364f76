// Package transport holds the sockets: the responder's UDP port and packet taps,
// and the prober's UDP and labelled senders. It moves bytes and decides nothing.
//
// A read fails only with [net.ErrClosed], or at a deadline.
package transport
