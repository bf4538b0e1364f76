// Package doctor helps with the first contact between the agent and FRR:
// Setup proposes the configuration of both, and Examine names what is missing
// from a running pair. Neither changes anything.
//
// Both first read the agent, its process and FRR into plain values, and then
// decide from those alone.
package doctor
