// Package routecheck holds what a BGP route promises against where the kernel takes
// the packet. It asks [forward] for walks, and compares their ends with the route:
// the responder walks from the arrival, the sender to the tunnel, the audit both.
package routecheck
