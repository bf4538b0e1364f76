// Package transport holds the sockets: the responder's UDP port and packet tap,
// and the prober's UDP and labelled senders. It moves bytes and decides nothing.
package transport
