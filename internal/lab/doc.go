// Package lab builds EVPN fabrics in network namespaces, for the demo and the
// tests. It needs nothing but the kernel: links are made through netlink.
//
// The namespaces have no name and the child processes die with their parent,
// so even a killed program leaves no network state behind.
package lab
