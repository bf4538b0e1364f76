// Package packet makes the packets that stand in for a tenant's, and reads the
// headers that the kernel reports of them.
package packet
