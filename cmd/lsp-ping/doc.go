// Lsp-ping is the OAM agent and command line for Linux PEs: it sends and
// answers MPLS echo requests for EVPN and MPLS services.
//
// Run lsp-ping --help for its commands.
package main
