// Package flow answers why one of a tenant's hosts cannot reach another. It
// finds both in the fleet, and follows a packet with their addresses from one's
// port to the other's, and then the answer.
//
// Package hop does the work on each PE, and package tracer what needs privilege.
package flow
