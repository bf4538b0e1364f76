// Package history records what changes on a PE and in its view of the fabric.
//
// A [Log] holds the events, sums up storms, and keeps a copy in a file. A [Recorder] fills it from BGP and the
// kernel. Recording does no I/O and waits for none, so its sources may call it under their locks.
package history
